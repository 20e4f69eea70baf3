"""A comparison as tables for a terminal, as JSON and as CSV."""

import math
from collections.abc import Iterator
from typing import Any

import msgspec
import pandas as pd
from rich.console import Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

from ..compare import COLUMNS, Comparison
from ..writing.sheets import text_cell
from .style import figures_table

SCHEMA = 1
SIGNIFICANT = 0.05
HEADINGS = {
    "mape": "MAPE %",
    "sd_pe": "SD of PE %",
    "nmae": "nMAE %",
    "mae": "MAE MW",
    "rmse": "RMSE MW",
    "bias": "Bias MW",
}
TESTS = {"statistic": "Diebold-Mariano", "p_value": "p", "p_holm": "p, Holm"}
WHITENESS = {
    "acf_interval": "ACF, interval",
    "acf_day": "ACF, day",
    "acf_week": "ACF, week",
    "ljung_box": "Ljung-Box",
    "p_value": "p",
}


def as_json(comparison: Comparison) -> bytes:
    """A figure that is not finite becomes null."""
    head = {"schema": SCHEMA, "target": comparison.target, "horizon": comparison.horizon}
    parts = {part: getattr(comparison, part).to_dict("records") for part in COLUMNS}
    return msgspec.json.format(msgspec.json.encode(head | {"notes": comparison.notes} | parts))


def as_csv(part: pd.DataFrame) -> bytes:
    def cell(value: str | float) -> bytes:
        if isinstance(value, str):
            return text_cell(value)
        return b"" if math.isnan(value) else str(value).encode()

    lines = (part.columns, *part.itertuples(index=False))
    return b"\n".join(b",".join(map(cell, line)) for line in lines)


def as_tables(comparison: Comparison, measure: str | None = None) -> Group:
    """All about one area, or a line for each of several. By default MAPE, if it has a meaning."""
    errors, tests = comparison.errors, comparison.tests
    overall, pairs = errors.loc[errors["by"] == "all"], tests.loc[tests["by"] == "all"]
    measure = measure or ("mape" if overall["mape"].notna().all() else "nmae")
    title = f"{HEADINGS[measure]} of {comparison.target}, {comparison.horizon}"
    key = f"* worse than the row's lowest MAE (Diebold-Mariano, Holm's p < {SIGNIFICANT})"
    parts: list[RenderableType]
    if overall["area"].nunique() > 1:
        more = "--format csv or json gives each area by day type, month and hour."
        parts = [title, _side_by_side(overall, pairs, "area", measure), key, more]
    else:
        title = Text(f"{overall['area'].iloc[0]}: {title}")  # never markup
        parts = [title, _side_by_side(errors, tests, "group", measure), key]
        parts += ["", _listed(overall, ["model"], HEADINGS)]
        if len(pairs):
            parts += ["", _listed(pairs, ["model", "against"], TESTS)]
        parts += ["", _listed(comparison.whiteness, ["model"], WHITENESS)]
    return Group(*parts)


def _side_by_side(errors: pd.DataFrame, tests: pd.DataFrame, label: str, measure: str) -> Table:
    models = list(errors["model"].unique())
    table = _table([label], ["Scored", *(f"{model}\xa0" for model in models)])
    found = tests.loc[tests["p_holm"] < SIGNIFICANT, [label, "model", "against"]]
    differ = {(name, frozenset(pair)) for name, *pair in found.itertuples(index=False)}
    for _, section in errors.groupby("by", sort=False):
        for name, rows in section.groupby(label, sort=False):
            own: dict[Any, Any] = rows.set_index("model").to_dict("index")
            best, cells = min(own, key=lambda model: own[model]["mae"]), []
            for model in models:
                mark = "*" if (name, frozenset((model, best))) in differ else "\xa0"
                figure = _figure(own[model][measure] if model in own else math.nan, measure)
                # A right-justified cell loses its trailing space, but not a no-break one.
                cells.append(Text(figure + mark, "bold" * (model == best)))
            table.add_row(Text(str(name)), f"{own[best]['count']:,}", *cells)
        table.add_section()
    return table


def _listed(rows: pd.DataFrame, labels: list[str], headings: dict[str, str]) -> Table:
    def cells(row: dict[Any, Any]) -> Iterator[str]:
        yield from (row[label] for label in labels)
        yield from (_figure(row[name], name) for name in headings)

    table = _table(labels, list(headings.values()))
    for row in rows.to_dict("records"):
        table.add_row(*cells(row))
    return table


def _table(labels: list[str], headings: list[str]) -> Table:
    return figures_table((Column(label.title(), overflow="fold") for label in labels), headings)


def _figure(value: float, name: str) -> str:
    if math.isnan(value):
        return "-"
    if name.startswith("p_"):
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return format(value, ".3g" if HEADINGS.get(name, "").endswith("MW") else ".2f")
