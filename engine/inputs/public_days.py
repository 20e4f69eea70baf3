"""A country's holidays, weekend and working weekends, from the `holidays` package.

A holiday is numbered by its date in a fixed year. So it keeps its number, and what has been learnt
of it, when it is observed on another day, when its date is an estimate, and when it is renamed.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from holidays import HolidayBase

REFERENCE_YEARS = (2024, 2023, 2022)  # past, so their dates are final. State holds the numbers
_LABELS = (
    "observed_estimated_label",
    "observed_label",
    "observed_label_before",
    "estimated_label",
)

Region = tuple[str, str | None]  # a country, and perhaps its subdivision


class PublicDays(NamedTuple):
    """Of one year. Days are proleptic ordinals."""

    holidays: dict[int, int]  # each with its number
    weekend: frozenset[int]  # weekdays, from Monday as 0
    working: frozenset[int]  # the days of a weekend that are worked all the same


@lru_cache(maxsize=1024)
def public_days(country: str | None, subdivision: str | None, year: int) -> PublicDays:
    if not country:
        return PublicDays({}, frozenset({5, 6}), frozenset())
    region = country, subdivision
    found = listed(region, year)
    numbers = {
        day: min(_number(region, name, year) for name in names)
        for day, names in _plain_names(region, year).items()
    }
    # A holiday early in one year may be made up for late in the year before, and the reverse.
    working = (listed(region, near).weekend_workdays for near in (year - 1, year, year + 1))
    return PublicDays(
        numbers, frozenset(found.weekend), frozenset(d.toordinal() for s in working for d in s)
    )


@lru_cache(maxsize=256)
def listed(region: Region, year: int) -> "HolidayBase":
    """The package's own list, in the country's language and not that of the machine's locale."""
    import holidays

    country, subdivision = region
    language = holidays.country_holidays(country, subdiv=subdivision).default_language
    return holidays.country_holidays(country, subdiv=subdivision, years=year, language=language)


@lru_cache(maxsize=1024)
def _plain_names(region: Region, year: int) -> dict[int, list[str]]:
    """Each holiday's names in order of date, without such marks as "(observed)"."""
    found = listed(region, year)
    marks = [_pattern(label) for name in _LABELS if (label := getattr(found, name, None))]
    substitute = getattr(found, "substituted_label", None)

    def plain(name: str) -> str:
        if substitute and _pattern(substitute).fullmatch(name):
            return substitute  # the rest of its name is the date that is worked for it
        for mark in marks:
            name = match[1] if (match := mark.fullmatch(name)) else name
        return name

    return {day.toordinal(): [plain(n) for n in found.get_list(day)] for day in sorted(found)}


def _pattern(label: str) -> re.Pattern[str]:
    """Matches what a label such as "%s (observed)" makes, with the name as its group."""
    before, _, after = label.partition("%s")
    return re.compile(f"{re.escape(before)}(.+){re.escape(after)}")


def _number(region: Region, name: str, year: int) -> int:
    """The day on which `name`, a holiday of `year`, first falls in the first year that has it."""
    for searched in _years_to(year):
        days = {day: n for day, n in _plain_names(region, searched).items() if name in n}
        # A day that two holidays share can number neither.
        if alone := [day for day, names in days.items() if set(names) == {name}]:
            return alone[0]
    return next(day for day, names in _plain_names(region, year).items() if name in names)


def _years_to(year: int) -> Iterator[int]:
    yield from REFERENCE_YEARS
    yield from range(max(REFERENCE_YEARS) + 1, year + 1)
    yield from range(min(REFERENCE_YEARS) - 1, year - 1, -1)
