"""Puts the page together: its code, an index of the areas, and each area's packed data."""

import base64
import hashlib
from collections.abc import Iterable
from pathlib import Path
from string import Template
from typing import Any

from ...engine import AreaSettings
from ...engine.core.targets import METERED, SOLD, TARGETS, TRAITS
from ...pages import asset
from .packing import inline_json
from .recorder import is_relative

STYLES = ("vendor/uPlot.min.css", "style.css", "report.css")
SCRIPTS = (
    *("vendor/uPlot.iife.min.js", "charts.js", "report-data.js", "report-plots.js"),
    *("report-scores.js", "report-model.js", "report-tree.js", "report.js"),
)


def write_page(
    path: Path, scores: dict[str, Any], accounts: list[str], packed: Iterable[bytes]
) -> None:
    """`accounts` say how the files were read. `packed` gives each area's data, one at a time."""
    style = "\n".join(map(asset, STYLES))
    script = "\n".join([f"/* {asset('vendor/uPlot.LICENSE')} */", *map(asset, SCRIPTS)])
    head, tail = (
        Template(part).substitute(
            style=style, script=script, style_hash=_hash(style), script_hash=_hash(script)
        )
        for part in asset("report.html").split("<!-- data -->")
    )
    index = {
        "version": scores["version"],
        "labels": {target: TRAITS[target].label for target in (*METERED, *TARGETS)},
        "sold": SOLD,
        "notes": [*accounts, *scores["notes"]],
        "credits": _credits(scores["areas"].values()),
        "areas": [_overview(name, area) for name, area in scores["areas"].items()],
    }
    with open(path, "wb") as page:
        page.write(head.encode())
        page.write(b'<script type="application/json" id="index">%b</script>\n' % inline_json(index))
        for number, data in enumerate(packed):
            page.write(b'<script type="text/plain" id="area-%d">%b</script>\n' % (number, data))
        page.write(tail.encode())


def _overview(name: str, area: dict[str, Any]) -> dict[str, Any]:
    """An area's row in the ranking: the day-ahead figures of its first metered target.

    A total is ranked by its net load, on which it is settled.
    """
    members = area["settings"].get("members", ())
    row = {"name": name, "impossible": area["impossible"], "members": members}
    preferred = ("net_load", *METERED) if members else METERED
    if target := next((each for each in preferred if each in area["targets"]), None):
        scores = area["targets"][target]
        dam, measure = scores["horizons"]["DAM"], "mape" if is_relative(target, scores) else "nmae"
        row |= {"target": target, "measure": measure, "error": dam[measure]}
        row |= {rival: dam[rival][measure] for rival in ("naive", "operator")}
        row |= {figure: dam[figure] for figure in ("coverage", "breach_rate", "cost")}
        row["faults"] = sum(scores["faults"].values())
    return row


def _credits(areas: Iterable[dict[str, Any]]) -> list[tuple[str, str]]:
    """The text and the link that are due to each service among the areas' `sources`."""
    if not (sources := [one for area in areas for one in area["settings"].get("sources", ())]):
        return []
    from ...sources.catalogue import credits  # it is slow to import

    due = (one for source in sources for one in credits(AreaSettings(sources=(source,))))
    return list({one.credit: one.link for one in due}.items())


def _hash(text: str) -> str:
    """How a Content-Security-Policy names the one inline `text` that it allows."""
    return f"sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}"
