"""Replays several models over one history, and sets their errors side by side."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from itertools import combinations
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from ..engine import AreaSettings, Config, InvalidSettings, Outcome
from ..engine.core.outputs import FORECAST
from ..engine.core.targets import SOLD, TARGETS, TRAITS
from ..engine.inputs.calendar import Calendar
from ..engine.settings.area import require_one_of
from ..engine.settings.models import CLASSES, MODELS
from .errors import InvalidTable
from .reading.table import Table
from .replay import workers
from .replay.order import count_deliveries
from .replay.run import outputs
from .scoring import breakdown
from .scoring.latest import with_latest_readings
from .scoring.scores import Scorecard

OPERATOR = "operator"
Row = tuple[Any, ...]

COLUMNS = {
    "errors": ("area", "by", "group", "model", "count", *breakdown.MEASURES),
    "tests": ("area", "by", "group", "model", "against", "statistic", "p_value", "p_holm"),
    "whiteness": ("area", "model", "acf_interval", "acf_day", "acf_week", "ljung_box", "p_value"),
}


@dataclass(frozen=True)
class Comparison:
    """`by` is all, day_type, month or hour, and `group` says which one."""

    target: str
    horizon: str
    errors: pd.DataFrame  # for each area, group and model
    tests: pd.DataFrame  # for each area, group and pair; a negative statistic favours `model`
    whiteness: pd.DataFrame  # for each area and model
    notes: list[str]


def compare(
    table: Table,
    config: Config,
    models: Sequence[str],
    *,
    target: str = "load",
    horizon: str = "DAM",
    operator: bool = True,
    score_from: date | None = None,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Replay `table` with each of `models`, and score them on the intervals that all forecast.

    With `operator`, an area's `base_forecast` is one more model. The rest is as for `backtest`.
    """
    models = list(dict.fromkeys([models] if isinstance(models, str) else models))
    totals = config.portfolio.members
    areas = {name: config.for_area(name) for name in table.areas if name not in totals}
    _check(models, target, horizon, areas)
    total = len(models) * count_deliveries((table.areas[name], areas[name]) for name in areas)
    trials = [
        _Trial(name, table.areas[name], msgspec.structs.replace(own, model=model), target, horizon)
        for name, own in areas.items()
        for model in models
    ]
    rows: dict[str, list[Row]] = {part: [] for part in COLUMNS}
    notes, advance = list(table.notes), workers.counter(total, progress)
    notes += [f"area {name!r} is left out: a total has no model of its own" for name in totals]
    with closing(workers.run_all(trials, jobs, advance)) as results:
        for name, settings in areas.items():
            runs = {model: next(results) for model in models}
            facts = Scorecard(table.areas[name], settings, score_from).report()
            shared, remarks = _shared(runs, facts["scored_from"], operator)
            notes += [f"area {name!r}: {remark}" for remark in remarks] + facts["caveats"]
            if len(shared):
                for part, row in _judge(shared, table.areas[name], settings, horizon):
                    rows[part].append((name, *row))
    if not rows["errors"]:
        raise InvalidTable(
            f"there is nothing to compare: no reading of {target} met a {horizon} forecast after "
            "the warm-up, or after --score-from where that is given"
        )
    parts = {part: pd.DataFrame(rows[part], columns=list(COLUMNS[part])) for part in COLUMNS}
    return Comparison(target, horizon, **parts, notes=list(dict.fromkeys(notes)))


@dataclass(frozen=True)
class _Trial:
    """One model's replay of one area."""

    area: str
    rows: pd.DataFrame
    settings: AreaSettings
    target: str
    horizon: str

    def run(self, advance: Callable[[int], None]) -> pd.DataFrame:
        """The good readings by time, each with its forecast and the operator's."""
        horizon = self.settings.horizons.index(self.horizon)
        answers = outputs(self.area, self.rows, self.settings, advance)
        found = [
            (each.time, each.actual, each.standing.item(horizon, FORECAST), each.base_forecast)
            for each in with_latest_readings(answers, self.settings)
            if isinstance(each, Outcome) and each.target == self.target and not each.fault
        ]
        columns = ["time", "actual", "forecast", OPERATOR]
        frame = pd.DataFrame(found, columns=columns, dtype=float)
        return frame.astype({"time": "int64"}).set_index("time")


def _check(models: list[str], target: str, horizon: str, areas: dict[str, AreaSettings]) -> None:
    if not models:
        raise InvalidSettings("name at least one model to compare")
    require_one_of("target", target, TARGETS)
    for model in models:
        require_one_of("model", model, tuple(MODELS))
        if target in SOLD and model not in CLASSES[target]:
            label, able = TRAITS[target].label, ", ".join(CLASSES[target])
            raise InvalidSettings(f"{model} does not forecast {label}; these do: {able}")
    for name, settings in areas.items():
        if horizon not in settings.horizons:
            raise InvalidSettings(
                f"area {name!r} has no horizon {horizon!r}; it has {', '.join(settings.horizons)}, "
                "and --days adds WEEK2 to WEEK7"
            )


def _shared(
    runs: dict[str, pd.DataFrame], start: str | None, operator: bool
) -> tuple[pd.DataFrame, list[str]]:
    """The readings from `start` on that every model believed and forecast, with a column each."""
    first, remarks = next(iter(runs.values())), []
    columns = {"actual": first["actual"]} | {model: run["forecast"] for model, run in runs.items()}
    shared = pd.DataFrame(columns).dropna().sort_index()
    if start:
        shared = shared.loc[shared.index >= pd.Timestamp(start).timestamp()]
    if shared.empty:
        return shared, ["nothing was scored"]
    theirs = first[OPERATOR].reindex(shared.index)
    if operator and theirs.notna().any():
        if lost := int(theirs.isna().sum()):
            remarks.append(
                f"{lost:,} of {len(shared):,} intervals are left out, since the operator has no "
                "forecast of them; --no-operator keeps them"
            )
        shared = shared.assign(**{OPERATOR: theirs}).dropna()
    return shared, remarks


def _judge(
    shared: pd.DataFrame, rows: pd.DataFrame, settings: AreaSettings, horizon: str
) -> Iterator[tuple[str, Row]]:
    """One area's rows, each after the name of its part."""
    from .scoring import significance

    times, actual = shared.index.to_numpy(), shared["actual"].to_numpy()
    errors = {model: shared[model].to_numpy() - actual for model in shared.columns[1:]}
    days, groupings = breakdown.groups(times, rows, settings)
    ahead = max(settings.horizons.index(horizon) - settings.ham_leads + 1, 0)
    for by, groups in groupings.items():
        tests = []
        for group, chosen in groups.items():
            for model, own in errors.items():
                figures = breakdown.measures(own[chosen], actual[chosen])
                yield "errors", (by, group, model, int(chosen.sum()), *figures)
            for one, other in combinations(errors, 2):
                difference = np.abs(errors[one][chosen]) - np.abs(errors[other][chosen])
                found = significance.diebold_mariano(difference, days[chosen], ahead)
                tests.append((by, group, one, other, *found))
        adjusted = significance.holm(np.array([test[-1] for test in tests]))
        yield from (("tests", (*test, p)) for test, p in zip(tests, adjusted, strict=True))

    steps, day = np.array(list(map(Calendar(settings).step_at, times.tolist()))), settings.per_day
    for model, own in errors.items():
        correlations, _ = significance.autocorrelation(own, steps, np.array([1, day, 7 * day]))
        yield "whiteness", (model, *correlations, *significance.ljung_box(own, steps, day))
