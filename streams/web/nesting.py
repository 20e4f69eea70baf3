"""Puts each total's members beneath it in the live page's list."""

from collections import defaultdict
from collections.abc import Iterator

from msgspec.structs import replace

from ...engine.settings.portfolio import Portfolio
from .overview import Row

MOST_MEMBERS = 20  # listed beneath one total; a search reaches the rest


def nested(rows: list[Row], portfolio: Portfolio) -> Iterator[Row]:
    """The order of `rows` holds within each level. A member of two totals is beneath both."""
    listed = {row.area for row in rows}
    beneath = defaultdict[str | None, list[Row]](list)
    for row in rows:
        for total in [one for one in portfolio.totals_of(row.area) if one in listed] or [None]:
            beneath[total].append(row)

    def branch(row: Row, within: tuple[str, ...]) -> Iterator[Row]:
        members = beneath.get(row.area, [])
        yield replace(row, within=within, unlisted=max(len(members) - MOST_MEMBERS, 0))
        for member in members[:MOST_MEMBERS]:
            yield from branch(member, (*within, row.area))

    for row in beneath[None]:
        yield from branch(row, ())
