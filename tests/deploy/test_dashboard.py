import json
import shutil
from itertools import combinations
from pathlib import Path

import pytest

from support.monitoring import ARCHIVE_SOURCE, COMPOSE, DASHBOARD, DEPLOY, TRADING, run, tool

TYPES = Path(__file__).parent / "grafana"
MISTAKES = {
    "key": ('"gridPos"', '"gridPosition"'),
    "enum": ('"stepAfter"', '"stairs"'),
    "option": ('"colorMode"', '"colourMode"'),
    "panel": ('"state-timeline"', '"timeline"'),
}
TRADING_MISTAKES = {
    "bars": ('"xField"', '"xColumn"'),
    "table": ('"cellHeight": "sm"', '"cellHeight": "small"'),
    "link": ('"keepTime"', '"keepsTime"'),
}


def test_the_dashboards_fit_grafanas_types_and_planted_mistakes_do_not(tmp_path):
    tool("node")
    tsc = tool(str(TYPES / "node_modules/.bin/tsc"))
    (tmp_path / "node_modules").symlink_to(TYPES / "node_modules")
    shutil.copy(TYPES / "dashboard.ts", tmp_path)
    versions = {}
    for dashboard, mistakes in ((DASHBOARD, MISTAKES), (TRADING, TRADING_MISTAKES)):
        versions[dashboard["uid"]] = text = json.dumps(dashboard, indent=1)
        versions |= {name: text.replace(*edit, 1) for name, edit in mistakes.items()}
    for name, version in versions.items():
        source = f'import type {{ Dashboard }} from "./dashboard";\nconst it: Dashboard = {version}'
        (tmp_path / f"{name}.ts").write_text(source)
    flags = ("--noEmit", "--strict", "--skipLibCheck", "--module", "preserve", "--lib", "es2022")
    _, said = run(tsc, *flags, *(f"{name}.ts" for name in versions), cwd=tmp_path)
    blamed = {line.partition(".ts(")[0] for line in said.splitlines() if " error TS" in line}
    assert blamed == {*MISTAKES, *TRADING_MISTAKES}, said


def test_the_types_are_those_of_the_grafana_that_is_deployed():
    version = json.loads((TYPES / "package.json").read_text())["devDependencies"]["@grafana/schema"]
    assert COMPOSE["services"]["grafana"]["image"] == f"grafana/grafana:{version}"


def test_trading_is_the_home_dashboard_and_each_links_to_the_other():
    home = COMPOSE["services"]["grafana"]["environment"][
        "GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"
    ]
    assert json.loads((DEPLOY / home.removeprefix("/etc/")).read_text()) == TRADING
    for one, other in ((TRADING, DASHBOARD), (DASHBOARD, TRADING)):
        [link] = one["links"]
        names = [variable["name"] for variable in one["templating"]["list"]]
        urls = [f"/d/{other['uid']}?var-area=${{{name}:percentencode}}" for name in names]
        assert link["url"] in urls


def test_the_trading_dashboard_asks_the_provisioned_archive():
    source = {key: ARCHIVE_SOURCE[key] for key in ("type", "uid")}
    askers = TRADING["panels"] + TRADING["templating"]["list"]
    assert [one["datasource"] for one in askers] == [source] * len(askers)


@pytest.mark.parametrize("dashboard", [DASHBOARD, TRADING], ids=lambda one: one["uid"])
def test_no_two_panels_share_a_place_or_an_id(dashboard):
    def cells(panel):
        x, y, w, h = (panel["gridPos"][key] for key in "xywh")
        return {(column, row) for column in range(x, x + w) for row in range(y, y + h)}

    for one, other in combinations(dashboard["panels"], 2):
        assert one["id"] != other["id"]
        assert not cells(one) & cells(other)


SERIES = {
    'gridahead_traded{area="town", target="load"}': 1,
    'gridahead_traded{area="suburb", target="load"}': 0,
    'gridahead_traded{area="suburb", target="net_load"}': 1,
    'gridahead_risk_ratio{area="town", target="load", side="short"}': 0.25,
    'gridahead_risk_ratio{area="suburb", target="load", side="short"}': 1,
    'gridahead_risk_ratio{area="suburb", target="net_load", side="short"}': 0.125,
    'gridahead_risk_ratio{area="suburb", target="net_load", side="long"}': 0.75,
    'gridahead_open_alerts{area="suburb", target="load", kind="stale", subject="meter"}': 1,
    'gridahead_open_alerts{area="suburb", target="load", kind="risk", subject="short"}': 1,
    'gridahead_open_alerts{area="suburb", target="net_load", kind="stale", subject="meter"}': 0,
    'gridahead_open_alerts{area="suburb", target="net_load", kind="risk", subject="short"}': 0,
    'gridahead_readings_total{area="suburb", target="pv", quality="stuck"}': "0 3",
    'gridahead_readings_total{area="suburb", target="net_load", quality="missing"}': "0 3",
    'gridahead_source_credit_info{area="suburb", credit="SMARD.de", link="here"}': 1,
    'gridahead_source_credit_info{area="town", credit="Another", link="there"}': 1,
}
RISKS = {'{area="town", target="load"}': 0.25, '{area="suburb", target="net_load"}': 0.75}
ALERTS = {'{kind="stale", subject="meter"}': 1, '{kind="risk", subject="short"}': 0}


@pytest.mark.parametrize(
    ("title", "target", "shown"),
    [
        ("Highest risks", "load", RISKS),
        ("Highest risks", "net_load", RISKS),
        ("Sources of the data", "load", {'{credit="SMARD.de", link="here"}': 1}),
        ("Open alerts", "net_load", ALERTS),
        ("Data quality: readings in 24 hours", "net_load", {'{target="pv", quality="stuck"}': 3}),
    ],
)
def test_the_chosen_target_hides_nothing_that_a_trader_needs(tmp_path, title, target, shown):
    [[query]] = [panel["targets"] for panel in DASHBOARD["panels"] if panel["title"] == title]
    check = {
        "expr": query["expr"].replace("$area", "suburb").replace("$target", target),
        "eval_time": "1m",
        "exp_samples": [{"labels": labels, "value": value} for labels, value in shown.items()],
    }
    series = [{"series": name, "values": str(value)} for name, value in SERIES.items()]
    case = {"interval": "1m", "input_series": series, "promql_expr_test": [check]}
    (file := tmp_path / "case.yml").write_text(json.dumps({"tests": [case]}))
    status, said = run(tool("promtool"), "test", "rules", file)
    assert status == 0, said
