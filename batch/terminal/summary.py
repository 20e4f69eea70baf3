"""A backtest's scores in brief, for a terminal."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from rich.console import Group
from rich.table import Column, Table
from rich.text import Text

from ...engine.core.targets import SOLD, TRAITS
from ..scoring.accuracy import Figures
from .style import figures_table, named

MOST_AREAS = 20  # in the tables; scores.json has them all
MOST_WARNINGS = 20

# Each table's headings, and the figure under each.
ERRORS = {
    "Scored": "count",
    "MAPE %": "mape",
    "nMAE %": "nmae",
    "MAE MW": "mae",
    "RMSE MW": "rmse",
    "Bias MW": "bias",
}
RISKS = {
    "Pinball MW": "pinball",
    "In band %": "coverage",
    "Breach %": "breach_rate",
    "Cost": "cost",
}
_MEANS = {"MAPE %": "mape", "nMAE %": "nmae"}  # which tell whether faults have changed the figures
ALERTS = {"Risk alerts a day": "per_day", "Precision %": "precision", "Recall %": "recall"}
FORMS = {"count": ",", "mape": ".2f", "nmae": ".2f", "per_day": ".2f"}
FORMS |= dict.fromkeys(("coverage", "breach_rate", "precision", "recall"), ".1f")


def summary(scores: dict[str, Any]) -> Group:
    """The main figures of each area. With several areas, only the day-ahead ones."""
    areas = scores["areas"]
    targets = [
        ("  " * depth + (name if target == "load" else f"{name} ({target})"), report)
        for name, depth in _outline(areas)
        for target, report in areas[name]["targets"].items()
    ]
    priced = any(report["cost"] is not None for _, report in targets)
    risks = {heading: name for heading, name in RISKS.items() if priced or name != "cost"}
    tables = _table(["Horizon"], ERRORS), _table(["Horizon"], risks)
    alerts = _table([], ALERTS)
    for name, report in targets:
        for table, columns in zip(tables, (ERRORS, risks), strict=True):
            for row, (horizon, found) in enumerate(_rows(report["horizons"], len(areas) > 1)):
                table.add_row(Text("" if row else name), horizon, *_cells(found, columns))
        alerts.add_row(Text(name), *_cells(report["risk_alerts"], ALERTS))  # never markup
    if len(areas) > MOST_AREAS:
        alerts.caption = f"and {len(areas) - MOST_AREAS} more areas in scores.json"
    return Group(tables[0], "", tables[1], "", alerts)


def remarks(scores: dict[str, Any]) -> Iterator[str]:
    """What a reader should know before trusting the figures."""
    areas = scores["areas"]
    faults, refused, unscored, withheld = Counter[str](), Counter[str](), [], []
    for name, area in areas.items():
        targets = area["targets"].values()
        refused.update(area["refused"])
        for target in targets:
            faults.update(target["faults"])
        horizons = [found for each in targets for found in each["horizons"].values()]
        of_load = area["targets"].get("load", {}).get("horizons", {}).values()
        if not any(found["count"] for found in horizons):
            unscored.append(name)
        elif any(found["mae"] is not None and found["mape"] is None for found in of_load):
            withheld.append(name)
    if unscored:
        yield (
            f"Nothing was scored in {named(unscored)}: no reading met a forecast after "
            "the warm-up, or after --score-from where that is given."
        )
    if withheld:
        yield f"MAPE is left out in {named(withheld)}: its load nears or crosses zero."
    if sold := [one for one in SOLD if any(one in area["targets"] for area in areas.values())]:
        yield (
            f"Judge {', '.join(TRAITS[one].label for one in sold)} and net load by nMAE, the "
            "absolute error as a share of the energy."
        ) + " PV's nights are left out of 'In band'." * ("pv" in sold)
    if faults:
        counts = ", ".join(f"{count:,} {fault}" for fault, count in faults.most_common())
        yield f"Faulty readings were not learnt from, and count only in 'all readings': {counts}."
    for reason, count in refused.most_common():
        yield f"{count:,} events were refused: {reason}."
    yield from _on_prices(areas)
    yield from _on_tolerance(areas)
    yield from dict.fromkeys(caveat for area in areas.values() for caveat in area["caveats"])
    yield from warning_lines({name: area["warnings"] for name, area in areas.items()})


def warning_lines(by_area: dict[str, list[str]]) -> Iterator[str]:
    """Each warning once, with the areas that have it."""
    areas: dict[str, list[str]] = {}
    for name, warnings in by_area.items():
        for warning in warnings:
            areas.setdefault(warning, []).append(name)
    for warning, names in list(areas.items())[:MOST_WARNINGS]:
        yield f"Warning: {named(names)}: {warning}"
    if len(areas) > MOST_WARNINGS:
        yield f"… and {len(areas) - MOST_WARNINGS} more warnings, as in a backtest's scores.json"


def _outline(areas: dict[str, Figures]) -> list[tuple[str, int]]:
    """The areas to show, with their depths: each total, and then its members beneath it.

    Where there are too many, the deepest are left out first.
    """
    members = {name: area["settings"].get("members", ()) for name, area in areas.items()}
    inner, depths = {member for own in members.values() for member in own}, dict[str, int]()

    def visit(name: str, depth: int) -> None:
        if name in areas and name not in depths:
            depths[name] = depth
            for member in members[name]:
                visit(member, depth + 1)

    for name in sorted(areas, key=lambda name: not members[name]):
        if name not in inner:
            visit(name, 0)
    shown = sorted(depths, key=depths.__getitem__)[:MOST_AREAS]
    return [(name, depth) for name, depth in depths.items() if name in shown]


def _on_prices(areas: dict[str, Figures]) -> Iterator[str]:
    partly = [
        (name, target["priced"], scored)
        for name, area in areas.items()
        for target in list(area["targets"].values())[-1:]
        if 0 < target["priced"] < (scored := target["horizons"]["HAM1"]["count"])
    ]
    if partly:
        name, priced, scored = partly[0]
        others = f" The like holds in {len(partly) - 1} more." * (len(partly) > 1)
        yield (
            f"Costs in area {name!r} are of the {priced:,} intervals in {scored:,} that have "
            f"price, price_short and price_long.{others}"
        )


def _on_tolerance(areas: dict[str, Figures]) -> Iterator[str]:
    noisy = [
        (name, rate)
        for name, area in areas.items()
        for target in area["targets"].values()
        if (rate := target.get("alerts_per_day")) and (rate["tolerance"] or rate["tolerance_floor"])
    ]
    for name, rate in noisy[:MOST_AREAS]:
        flag = "tolerance" if rate["tolerance"] else "tolerance_floor"
        yield (
            f"Area {name!r} fires {rate['risk']:.1f} risk and {rate['breach']:.1f} breach alerts a "
            f"day. For about one a day in all, use --{flag.replace('_', '-')} {rate[flag]:g}."
        )
    if len(noisy) > MOST_AREAS:
        yield f"scores.json has such a tolerance for {len(noisy) - MOST_AREAS} more areas."


def _table(labels: list[str], columns: dict[str, str]) -> Table:
    return figures_table([Column("Area", overflow="fold"), *labels], columns)


def _rows(horizons: dict[str, Figures], brief: bool) -> Iterator[tuple[str, Figures]]:
    """Each horizon, over all readings too where that differs, with the rivals under DAM."""
    for horizon, found in horizons.items():
        if horizon == "DAM" or not brief:
            yield horizon, found
            if [*_cells(found, _MEANS)] != [*_cells(found["all_readings"], _MEANS)]:
                yield " all readings", found["all_readings"]
        for name in ("naive", "operator") if horizon == "DAM" else ():
            if (rival := found[name])["count"]:
                yield f" {name}", rival
                if rival["count"] < found["count"]:
                    yield " DAM there", rival["model"]


def _cells(found: Figures, columns: dict[str, str]) -> Iterator[str]:
    for name in columns.values():
        if (value := found.get(name)) is None:
            yield "-"
        else:
            yield format(value, FORMS.get(name, ",.0f" if 100 <= abs(value) < 1e13 else ".3g"))
