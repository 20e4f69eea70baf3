"""Tells a store that has been emptied from one that is new.

A worker marks a partition in the store before it reads any of its messages. So a partition that
has committed offsets and no marker has lost its state. `state rebuild` marks it again, last of all.
"""

from collections.abc import Iterable

from ...state import Store, Write

MARKERS = "+seals"  # ends the prefix of their store


async def mark(markers: Store, partitions: Iterable[int]) -> None:
    """Declare the state of `partitions` whole. Workers that were waiting for it go on."""
    if writes := [Write(str(partition), 0, {}) for partition in partitions]:
        await markers.commit(writes)  # a conflict is a marker that is there already


async def unmarked(markers: Store, partitions: Iterable[int]) -> list[int]:
    return [at for at in sorted(partitions) if await markers.read(str(at)) is None]
