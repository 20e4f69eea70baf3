"""How tables look, and how areas are named, in all that is printed."""

from collections.abc import Iterable

from rich import box
from rich.table import Column, Table


def figures_table(labels: Iterable[Column | str], headings: Iterable[str]) -> Table:
    """An empty table: columns of `labels`, and then one of figures under each of `headings`."""
    figures = (Column(heading, justify="right", overflow="fold") for heading in headings)
    return Table(*labels, *figures, box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)


def named(areas: Iterable[str]) -> str:
    """As in "area 'north' and 2 more"."""
    first, *others = dict.fromkeys(areas)
    return f"area {first!r}" + f" and {len(others)} more" * bool(others)
