"""One area's entry in scores.json, gathered from what the engine answers."""

import math
from collections import Counter, defaultdict
from datetime import date
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from ...engine import Alert, AreaSettings, Notice, Outcome, Output
from ...engine.core.outputs import iso
from ...engine.core.targets import TARGETS
from ...engine.inputs.calendar import Calendar
from ...engine.inputs.vintages import DATED_MEMORY
from ...engine.targets.track import WARM_DAYS
from ..columns import WEATHER
from ..replay.order import built_in_columns, readings
from . import warnings
from .accuracy import HorizonErrors, Truth, rates_of
from .alerting import AlertSkill
from .tolerance import ToleranceAdvice

BATCH = 512  # outcomes that are summed at one time
UNDATED_CAVEATS = {
    WEATHER: "Weather without issued_at counts as known ahead: {}. If it was observed rather than "
    "forecast, these scores are better than a live run's would be.",
    ("base_forecast",): "A base_forecast without issued_at counts as known ahead. If it was "
    "published after the gate, these scores are better than a live run's would be.",
}
SERIES_CAVEAT = (
    "A series without issued_at counts as known ahead: {}. If it was known only afterwards, these "
    "scores are better than a live run's would be."
)


class Scorecard:
    """Scores the intervals from the local day `score_from`; by default, those after the warm-up."""

    def __init__(self, rows: pd.DataFrame, settings: AreaSettings, score_from: date | None) -> None:
        calendar, times = Calendar(settings), readings(built_in_columns(rows, settings))["time"]
        if score_from is None and len(times):
            last_cold = calendar.step_at(int(times.iloc[0])) + WARM_DAYS * settings.per_day - 1
            score_from = date.fromordinal(calendar.day_of(last_cold) + 1)
        first = calendar.steps_of(score_from.toordinal()).start if score_from else 0
        self.start = calendar.time_of(first)  # of the scored period
        caveats = {settings.series: SERIES_CAVEAT} | UNDATED_CAVEATS
        self._settings = settings
        self.warnings: list[str] = []  # about its inputs
        self._facts = {
            "settings": msgspec.to_builtins(settings),
            "readings": len(times),
            "scored_from": iso(self.start) if score_from else None,
            "caveats": [
                caveat.format(", ".join(names))
                for columns, caveat in caveats.items()
                if (names := [name for name in columns if _known_ahead(rows, name, self.start)])
            ],
        }
        self._targets: dict[str, _Target] = defaultdict(lambda: _Target(settings))
        self._notices: Counter[str] = Counter()
        self._refused: Counter[str] = Counter()

    def add(self, output: Output) -> None:
        if isinstance(output, Outcome):
            target = self._targets[output.target]
            if output.fault:
                target.faults[output.fault] += 1
            if output.time >= self.start and not math.isnan(output.actual):
                target.score(output)
        elif isinstance(output, Alert):
            target, scored = self._targets[output.target], output.time >= self.start
            if output.state == "firing" and scored and not output.revision:
                target.alerts[output.kind] += 1
            if output.kind == "risk":
                target.risk_alerts.hear(output, scored)
        elif isinstance(output, Notice):
            self._notices[output.kind] += 1

    def refuse(self, reason: str) -> None:
        """Count an event that the engine would not take."""
        self._refused[reason] += 1

    def report(self) -> dict[str, Any]:
        targets = {name: target.report() for name, target in self._targets.items()}
        traded = self._settings.trades or max(targets, key=TARGETS.index, default=None)
        if traded in targets:
            targets[traded]["alerts_per_day"] = self._targets[traded].alerts_per_day()
        naives = {
            name: one["horizons"]["DAM"]["all_readings"]["naive"] for name, one in targets.items()
        }
        return {
            **self._facts,
            "warnings": self.warnings
            + [
                warning
                for name, naive in naives.items()
                if naive["count"]
                for warning in warnings.of_errors(
                    name, naive["count"], naive["model"]["mae"], naive["mae"], self._settings
                )
            ],
            "targets": targets,
            "notices": dict(self._notices),
            "refused": dict(self._refused),
        }


class _Target:
    def __init__(self, settings: AreaSettings) -> None:
        self.faults: Counter[str] = Counter()
        self.alerts: Counter[str] = Counter()
        self.risk_alerts = AlertSkill(settings)
        self._advice = ToleranceAdvice(settings)
        self._cost, self._priced = 0.0, 0
        self._breaches = {"short": 0, "long": 0}
        self._horizons = {name: HorizonErrors(settings) for name in settings.horizons}
        self._with_faults = {name: HorizonErrors(settings) for name in settings.horizons}
        self._waiting: list[Outcome] = []

    def score(self, outcome: Outcome) -> None:
        """One with a fault counts only in the figures over `all_readings`."""
        if not outcome.fault:
            if outcome.breach:
                self._breaches[outcome.breach] += 1
            if not math.isnan(outcome.cost):
                self._cost, self._priced = self._cost + outcome.cost, self._priced + 1
            self.risk_alerts.score(outcome)
        self._advice.add(outcome)
        self._waiting.append(outcome)
        if len(self._waiting) == BATCH:
            self._sum_up()

    def report(self) -> dict[str, Any]:
        if self._waiting:
            self._sum_up()
        return {
            "horizons": {
                name: errors.report() | {"all_readings": self._with_faults[name].report()}
                for name, errors in self._horizons.items()
            },
            "breaches": self._breaches,
            "cost": self._cost if self._priced else None,
            "priced": self._priced,
            "alerts": dict(self.alerts),
            "risk_alerts": self.risk_alerts.report(),
            "faults": dict(self.faults),
        }

    def alerts_per_day(self) -> dict[str, float | None]:
        return self._advice.report(self.alerts["risk"], self.alerts["breach"])

    def _sum_up(self) -> None:
        outcomes, self._waiting = self._waiting, []
        actual = np.array([outcome.actual for outcome in outcomes])
        naive = np.array([outcome.naive for outcome in outcomes])
        operator = np.array([outcome.base_forecast for outcome in outcomes])
        rates = rates_of(outcomes)
        truth = Truth(actual, None if np.isnan(rates).all() else rates)
        good = np.array([not outcome.fault for outcome in outcomes])
        believed = Truth(actual[good], None if truth.rates is None else truth.rates[good])
        standing = np.array([outcome.standing for outcome in outcomes])
        for horizon, (name, errors) in enumerate(self._horizons.items()):
            errors.add(believed, standing[good, horizon], naive[good], operator[good])
            self._with_faults[name].add(truth, standing[:, horizon], naive, operator)


def _known_ahead(rows: pd.DataFrame, name: str, start: int) -> bool:
    """Whether forecasts from `start` on see values of the column `name` that have no issue time."""
    if name not in rows:
        return False
    given = rows.loc[rows[name].notna()].reindex(columns=["time", "issued_at"])
    times, issued = given["time"].to_numpy(), given["issued_at"].to_numpy()
    undated = times[np.isnan(issued) & (times >= start)]
    if name not in WEATHER:
        return len(undated) > 0
    # Beside recent dated forecasts, undated weather is an observation, which no forecast sees.
    dates = np.concatenate([[-np.inf], np.unique(issued[~np.isnan(issued)])])
    latest = dates[np.searchsorted(dates, undated, side="right") - 1]
    return bool((undated - latest > DATED_MEMORY).any())
