"""How soon a total of many members is out after its last member, in the embedded service.

    python benchmarks/total.py [MEMBERS]

The members use the naive model on simulated load, since only the total's share is in question. The
ratio is to the time that the members themselves took in the same hour.
"""

import asyncio
import sys
import tempfile
import time
from pathlib import Path

from gridahead.engine import Config, Forecast, Reading
from gridahead.streams import Service, ServiceSettings
from gridahead.streams.formats.messages import Published

MEMBERS = 1_000
START, HOUR = 1_709_272_800, 3600  # 06:00 UTC, so that the fourth hour ends at the DAM gate
HOURS = 6
TOTAL = "total"


async def measure(count: int, folder: Path) -> list[tuple[bool, float, float]]:
    """For each hour: whether it is the gate's, the members' seconds, and then the total's."""
    names = [f"member-{number}" for number in range(count)]
    config = Config({"defaults": {"model": "naive"}, "areas": {TOTAL: {"members": names}}})
    settings = ServiceSettings(
        database=str(folder / "state.db"), clock="event", cached_areas=count + 1
    )
    issued: dict[bool, float] = {}  # when the last member's came, and the total's
    markets, is_out, found = set[str](), asyncio.Event(), []

    def note(published: Published) -> None:
        for output in published.outputs:
            if isinstance(output, Forecast):
                issued[output.area == TOTAL] = time.perf_counter()
                markets.add(output.market)
                if output.area == TOTAL:
                    assert not {"late_member", "missing_member"} & {*output.quality}
                    is_out.set()

    async with Service(config, settings) as service:
        service.subscribe(note)
        for hour in range(HOURS):
            await asyncio.sleep(5)  # the last hour's reports have been marked as sent
            markets.clear()
            is_out.clear()
            began, reading = time.perf_counter(), [Reading(START + HOUR * hour, 100.0 + hour)]
            await asyncio.gather(*(service.submit_events(name, reading) for name in names))
            await is_out.wait()
            found.append(("DAM" in markets, issued[False] - began, issued[True] - issued[False]))
    return found[1:]  # the first makes the areas


def run(count: int = MEMBERS) -> None:
    with tempfile.TemporaryDirectory() as folder:
        hours = asyncio.run(measure(count, Path(folder)))
    print(f"| Hour | {count:,} members, s | The total after them, s | Ratio |\n|---|--:|--:|--:|")
    for is_gate, label in ((False, "the slowest other"), (True, "at the DAM gate")):
        total, members = max((total, members) for gate, members, total in hours if gate == is_gate)
        print(f"| {label} | {members:.2f} | {total:.2f} | {total / members:.2f} |")


if __name__ == "__main__":
    run(*map(int, sys.argv[1:]))
