"""The size of a default area's record, and of each step's write, over ten simulated years.

The area has five weather fields, forecast twice a day. Its meter misses a reading each week, so
that the daily pieces of work fall together in every way. Writes do not include the messages.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from measure import print_table
from msgspec.structs import replace

from gridahead.state import StoredArea
from gridahead.streams.demo.simulation import HOUR, PLACES, Simulation

START = 1_420_070_400  # 2015-01-01
YEARS, HOURS_A_YEAR = 10, 8766
SHOWN = (1, 2, 5, 10)
MISS_EVERY = 7 * 24 + 1  # hours


def steps(**changes: int) -> Iterator[tuple[int, int, int]]:
    """For each hour, the bytes of the record, and the bytes and the chunks written."""
    place = PLACES[0]
    stored = StoredArea(place.name, replace(place.settings(), **changes))
    for hour, events in enumerate(Simulation(place).hours(START), 1):
        for event in events if hour % MISS_EVERY else events[:-1]:
            stored.area.handle(event)
        stored.area.advance(START + hour * HOUR)  # as a worker's clock does
        written = [len(chunk) for chunk in stored.prepare().chunks.values() if chunk]
        stored.committed()
        yield stored.nbytes, sum(written), len(written)


def rows() -> Iterator[list[str]]:
    hours, unrevised = steps(), steps(revision_days=0)
    for year in range(1, YEARS + 1):
        sizes, writes, chunks = np.array(list(islice(hours, HOURS_A_YEAR))).T
        least = max(size for size, _, _ in islice(unrevised, HOURS_A_YEAR))
        if year in SHOWN:
            kilobytes = np.array([writes.mean(), np.percentile(writes, 99), writes.max()]) / 1e3
            figures = (f"{figure:.0f}" for figure in (*kilobytes, chunks.mean()))
            yield [str(year), f"{least / 1e6:.2f}", f"{sizes.max() / 1e6:.2f}", *figures]


def run() -> None:
    heads = [
        "Year",
        "Without revisions, MB",
        "With, MB",
        "Write: mean, KB",
        "p99",
        "Most",
        "Chunks a write",
    ]
    print_table(heads, rows())
