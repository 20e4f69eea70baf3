"""Tells a store that has been emptied from one that is new.

A worker seals a partition in the store before it reads any of its messages. So a partition that
has committed offsets and no seal has lost its state. `state rebuild` seals it again, last of all.
"""

from collections.abc import Iterable

from ...state import Store, Write

SEALS = "+seals"  # ends the prefix of their store


async def seal(seals: Store, partitions: Iterable[int]) -> None:
    """Declare the state of `partitions` whole. Workers that were waiting for it go on."""
    if writes := [Write(str(partition), 0, {}) for partition in partitions]:
        await seals.commit(writes)  # a conflict is a seal that is there already


async def unsealed(seals: Store, partitions: Iterable[int]) -> list[int]:
    return [at for at in sorted(partitions) if await seals.read(str(at)) is None]
