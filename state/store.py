"""What every store does: it keeps named chunks of bytes for each area, under one version."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from msgspec import Struct


@dataclass(frozen=True, slots=True)
class Record:
    """All that is stored for one area. `version` counts its commits, or is 0 if it was lost."""

    version: int
    chunks: dict[str, bytes]
    group: int = field(default=0, compare=False)  # of its last write


class Write(Struct, frozen=True):
    """A change to one area, made whole or not at all."""

    area: str
    expected_version: int  # 0 for an area that the store does not hold
    chunks: dict[str, bytes | None]  # None removes a chunk; those not named stay
    group: int = 0  # the Kafka partition, by which a worker finds its areas


class Store(Protocol):
    """Each method but `close` may raise StoreUnavailable, and may then be called again."""

    async def read(self, area: str) -> Record | None:
        """The area as one commit left it, or None if the store does not hold it."""
        ...

    async def peek(self, areas: Sequence[str], chunk: str) -> list[bytes | None]:
        """One chunk of each area, or None where it cannot be had."""
        ...

    async def commit(self, writes: Sequence[Write]) -> list[bool]:
        """Make each write in turn. False marks one whose area was at another version."""
        ...

    async def areas(self, group: int | None = None) -> list[str]:
        """The sorted names of all areas, or of those last written with `group`."""
        ...

    async def delete(self, area: str) -> None:
        """Forget the area, if the store holds it."""
        ...

    async def ping(self) -> None:
        """Return if the store can be used. Redis must take a write, which leaves nothing."""
        ...

    async def close(self) -> None: ...
