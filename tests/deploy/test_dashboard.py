import json
import shutil
from itertools import combinations
from pathlib import Path

from support.monitoring import COMPOSE, DASHBOARD, run, tool

TYPES = Path(__file__).parent / "grafana"
MISTAKES = {
    "key": ('"gridPos"', '"gridPosition"'),
    "enum": ('"stepAfter"', '"stairs"'),
    "option": ('"colorMode"', '"colourMode"'),
    "panel": ('"state-timeline"', '"timeline"'),
}


def test_the_dashboard_fits_grafanas_types_and_planted_mistakes_do_not(tmp_path):
    tool("node")
    tsc = tool(str(TYPES / "node_modules/.bin/tsc"))
    (tmp_path / "node_modules").symlink_to(TYPES / "node_modules")
    shutil.copy(TYPES / "dashboard.ts", tmp_path)
    text = json.dumps(DASHBOARD, indent=1)
    versions = {"shipped": text} | {name: text.replace(*edit, 1) for name, edit in MISTAKES.items()}
    for name, version in versions.items():
        source = f'import type {{ Dashboard }} from "./dashboard";\nconst it: Dashboard = {version}'
        (tmp_path / f"{name}.ts").write_text(source)
    flags = ("--noEmit", "--strict", "--skipLibCheck", "--module", "preserve", "--lib", "es2022")
    _, said = run(tsc, *flags, *(f"{name}.ts" for name in versions), cwd=tmp_path)
    blamed = {line.partition(".ts(")[0] for line in said.splitlines() if " error TS" in line}
    assert blamed == set(MISTAKES), said


def test_the_types_are_those_of_the_grafana_that_is_deployed():
    version = json.loads((TYPES / "package.json").read_text())["devDependencies"]["@grafana/schema"]
    assert COMPOSE["services"]["grafana"]["image"] == f"grafana/grafana:{version}"


def test_no_two_panels_share_a_place_or_an_id():
    def cells(panel):
        x, y, w, h = (panel["gridPos"][key] for key in "xywh")
        return {(column, row) for column in range(x, x + w) for row in range(y, y + h)}

    for one, other in combinations(DASHBOARD["panels"], 2):
        assert one["id"] != other["id"]
        assert not cells(one) & cells(other)
