import re
from pathlib import Path

import pytest
import yaml

from gridahead.engine import Config
from gridahead.streams.monitoring.metrics import Metrics
from support.monitoring import DEPLOY, ROOT, run, tool

CASES = Path(__file__).with_name("rule_cases.yml")
SLOW_CASES = CASES.with_name("rule_cases_slow.yml")
RULES = DEPLOY / "prometheus/rules.yml"
ALERTS = re.findall(r"- alert: (\w+)", RULES.read_text())
MANUAL = ROOT / "docs/guides/operations.md"
METRICS = ROOT / "docs/reference/metrics.md"


@pytest.mark.slow
def test_the_rules_fire_when_they_should_and_only_then():
    status, said = run(tool("promtool"), "test", "rules", CASES, SLOW_CASES)
    assert status == 0, said


def test_the_shipped_prometheus_configuration_is_valid():
    config = DEPLOY / "prometheus/prometheus.yml"
    status, said = run(tool("promtool"), "check", "config", "--syntax-only", config)
    assert status == 0, said


@pytest.mark.parametrize("alert", ALERTS)
def test_an_alert_has_a_case_each_way_and_a_place_in_the_manual(alert):
    cases = yaml.safe_load(CASES.read_text())["tests"]
    checks = [check for case in cases for check in case["alert_rule_test"]]
    fires = {bool(check.get("exp_alerts")) for check in checks if check["alertname"] == alert}
    assert fires == {True, False}
    assert f"`{alert}`" in MANUAL.read_text()


def test_the_rules_use_only_metrics_that_exist_and_the_manual_has_them_all():
    families = Metrics(Config(), 1).registry.collect()
    names = {family.name + "_total" * (family.type == "counter") for family in families}
    ours = {name.removeprefix("gridahead_") for name in names if name.startswith("gridahead_")}
    assert set(re.findall(r"(?<!:)gridahead_(\w+)", RULES.read_text())) <= ours
    assert ours - set(re.findall(r"`(\w+)`", METRICS.read_text())) == set()
