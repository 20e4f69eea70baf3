"""The one source of time zone rules: the `tzdata` package, or a system database that is newer.

`ZoneInfo(name)` prefers the system's database however old it is, and old rules move gates.
"""

import re
import zoneinfo
from contextlib import suppress
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any, SupportsIndex
from zoneinfo import ZoneInfo

import tzdata


class _Zone(ZoneInfo):
    """A zone read from a file, which is pickled and copied by its name."""

    # Not `__reduce__`, whose refusal tells pandas to use these rules rather than look up the name.
    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return time_zone, (self.key,)


@cache
def time_zone(name: str) -> ZoneInfo:
    """Use it in place of `ZoneInfo(name)`, whose errors it raises."""
    if name in _packaged_names():
        for database in _databases():
            with suppress(OSError), database.joinpath(name).open("rb") as file:
                return _Zone.from_file(file, key=name)
    return ZoneInfo(name)  # a name that only the system has, or none


@cache
def _packaged_names() -> frozenset[str]:
    return frozenset(files(tzdata).joinpath("zones").read_text("ascii").split())


@cache
def _databases() -> list[Traversable]:
    """The newest first, down to the package's."""
    releases = {folder: _release_in(folder) for folder in map(Path, zoneinfo.TZPATH)}
    newer = [folder for folder in releases if releases[folder] > tzdata.IANA_VERSION]
    return [*sorted(newer, key=releases.__getitem__, reverse=True), files(tzdata) / "zoneinfo"]


def _release_in(folder: Path) -> str:
    """Such as 2025b, which sorts by age. Empty if the database does not say."""
    for name in ("tzdata.zi", "+VERSION"):  # on Linux, and on macOS
        with suppress(OSError), (folder / name).open("rb") as file:
            if found := re.match(rb"(?:# version )?(\d{4}[a-z]+)", file.readline(100)):
                return found[1].decode()
    return ""
