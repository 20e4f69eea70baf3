"""A backtest's scores in brief, for a terminal."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from rich import box
from rich.table import Column, Table
from rich.text import Text

MOST_AREAS = 20  # in the table; scores.json has them all
HEADINGS = ("Scored", "MAPE %", "Naive %", "MAE MW", "In band %", "Breach %")


def summary(scores: dict[str, Any]) -> Table:
    """The main figures of each area. With several areas, only the day-ahead ones."""
    areas = scores["areas"]
    figures = (Column(heading, justify="right") for heading in HEADINGS)
    table = Table(
        *(Column("Area", overflow="fold"), "Horizon", *figures),
        box=box.SIMPLE_HEAD,
        show_edge=False,
        collapse_padding=True,
    )
    for name, area in list(areas.items())[:MOST_AREAS]:
        for target, report in area["targets"].items():
            label = Text(name if target == "load" else f"{name} ({target})")  # never markup
            for horizon, found in report["horizons"].items():
                if len(areas) == 1 or horizon == "DAM":
                    table.add_row(label, horizon, *_cells(found))
                    label = Text()
    if len(areas) > MOST_AREAS:
        table.caption = f"and {len(areas) - MOST_AREAS} more areas in scores.json"
    return table


def remarks(scores: dict[str, Any]) -> Iterator[str]:
    """What a reader should know before trusting the figures."""
    areas = scores["areas"]
    faults, refused, unscored = Counter[str](), Counter[str](), []
    for name, area in areas.items():
        targets = area["targets"].values()
        refused.update(area["refused"])
        for target in targets:
            faults.update(target["faults"])
        if not any(found["count"] for each in targets for found in each["horizons"].values()):
            unscored.append(name)
    if unscored:
        others = f" and {len(unscored) - 1} more" if len(unscored) > 1 else ""
        yield (
            f"Nothing was scored in area {unscored[0]!r}{others}: no load was forecast after the "
            "warm-up, or after --score-from where that is given."
        )
    if faults:
        counts = ", ".join(f"{count:,} {fault}" for fault, count in faults.most_common())
        yield f"Faulty readings were neither learnt from nor scored: {counts}."
    for reason, count in refused.most_common():
        yield f"{count:,} events were refused: {reason}."
    yield from dict.fromkeys(caveat for area in areas.values() for caveat in area["caveats"])


def _cells(found: dict[str, Any]) -> Iterator[str]:
    yield f"{found['count']:,}"
    for value, form in (
        (found["mape"], ".2f"),
        (found["naive"]["mape"], ".2f"),
        (found["mae"], ",.0f" if (found["mae"] or 0) >= 100 else ".3g"),
        (found["coverage"], ".1f"),
        (found["breach_rate"], ".1f"),
    ):
        yield "-" if value is None else format(value, form)
