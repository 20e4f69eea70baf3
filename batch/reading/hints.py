"""What the user says about files, where they leave it open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Hints:
    """Each field is the flag of the same name."""

    # By tidy column, its name in a file. Several names are an area each; none leaves it out.
    columns: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    # By tidy column. The key "" has units for whichever columns they suit.
    units: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    time_marks: Literal["start", "end", "within"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    file_timezone: str | None = None  # of times that state none, if it is not the area's
    encoding: str | None = None
    sheet: str | None = None
    # By a file's column, the texts of the rows that are to be read.
    where: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    values: Literal["interval", "total", "held"] | None = None
    skipped_hour: Literal["drop"] | None = None
    # UTC is also the zone of an area that was given none, so by default it is not relied on.
    trust_utc: bool = False


def listed(names: str | Sequence[str]) -> list[str]:
    return [name for name in ([names] if isinstance(names, str) else names) if name]
