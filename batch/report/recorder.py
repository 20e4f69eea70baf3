"""Follows one area's replay, and packs what the report shows of it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from ...engine import Area, AreaSettings, Outcome, Output, Unexplained
from ...engine.core.events import DAY
from ...engine.core.targets import Target
from ...engine.views.explanation import PAST_DAYS, Response
from ..replay.explain import ExplanationLog
from ..replay.order import readings
from .figures import Outcomes, analysis, markets, series
from .packing import Series, pack, step_for

BATCH = 512  # outcomes that are turned into columns at one time
EXPLAINED_DAYS = 366  # the last ones. Explaining takes most of the time that the report costs
SEASONS = 37  # columns of a surface
# Those of the paper's own terms. The others mean little when seen alone.
SURFACES = ("weekday", "saturday", "sunday", "tmax", "tmin", "sunny", "cloudy", "rainy", "light")


def is_relative(target: str, scores: dict[str, Any]) -> bool:
    """Whether a target with these `scores` is judged by MAPE."""
    return target == "load" and scores["horizons"]["DAM"]["mape"] is not None


class Recorder:
    """Give `add` each final Outcome. The scored period begins at the time `start`.

    Without the `area` that is being replayed, the report leaves out what its model has learnt.
    """

    def __init__(
        self, settings: AreaSettings, rows: pd.DataFrame, start: int, area: Area | None = None
    ) -> None:
        self._settings, self._area, self._rows, self._start = settings, area, rows, start
        self._waiting: dict[Target, list[Outcome]] = defaultdict(list)
        self._batches: dict[Target, list[Outcomes]] = defaultdict(list)
        self._explanations = area and ExplanationLog(area, with_responses=False)
        latest = readings(rows, settings)["time"].tail(EXPLAINED_DAYS * settings.per_day)
        # A day early, since the first call only marks where to begin.
        self._explain_at = max([start, *latest.head(1)]) - DAY

    def add(self, outcome: Outcome) -> None:
        waiting = self._waiting[outcome.target]
        if len(waiting) == BATCH:
            self._store(outcome.target)
        waiting.append(outcome)

    def following(self, outputs: Iterable[Output]) -> Iterator[Output]:
        """Pass on the area's `outputs` as it answers them, and explain it along the way."""
        for output in outputs:
            # A week takes hardly longer to explain than a day.
            if (
                self._explanations
                and isinstance(output, Outcome)
                and output.time >= self._explain_at
            ):
                self._explanations.follow()
                self._explain_at = output.time + PAST_DAYS * DAY
            yield output

    def packed(self, scores: dict[str, Any]) -> bytes:
        """The area's part of the page, at the end of the replay. `scores` is its scorecard."""
        if self._explanations:
            self._explanations.finish()
        targets = {name: self._target(name, scores["targets"][name]) for name in self._waiting}
        horizons, parts = markets(self._settings), self._decomposition()
        return pack({"scores": scores, "horizons": horizons, "targets": targets, "parts": parts})

    def _store(self, target: Target) -> None:
        self._batches[target].append(Outcomes.of(self._waiting[target], self._settings))
        self._waiting[target].clear()

    def _target(self, target: Target, scores: dict[str, Any]) -> dict[str, Any]:
        self._store(target)
        whole = Outcomes._make(map(np.concatenate, zip(*self._batches.pop(target), strict=True)))
        whole = whole.where(np.unique(whole.time, return_index=True)[1])
        period = whole.where(whole.time >= self._start)
        scored, relative = period.where(~np.isnan(period.actual)), is_relative(target, scores)
        found = {"relative": relative, "surfaces": self._surfaces(target)}
        if not len(scored.time):
            return found | {"series": series(whole), "analysis": None}
        figures = analysis(scored, self._rows, self._settings, relative)
        return found | {"series": series(period), "analysis": figures}

    def _decomposition(self) -> dict[str, Any] | None:
        if not (weeks := self._explanations and self._explanations.days):
            return None
        last, step = weeks[-1], step_for(np.concatenate([week.total for week in weeks]))
        parts = {
            name: np.concatenate([week.components[name] for week in weeks])
            for name in last.components
        }
        return {
            "target": last.target,
            "times": Series(np.concatenate([week.times for week in weeks]).astype(float), 60),
            "components": {
                name: Series(part, step) for name, part in parts.items() if abs(part).max() > step
            },
            "responses": msgspec.to_builtins(self._responses()),
            "weights": last.weights,
        }

    def _responses(self) -> dict[str, Response]:
        """As they stand at the end of the replay."""
        with suppress(Unexplained):
            return self._area.explain().responses if self._area else {}
        return {}

    def _surfaces(self, target: Target) -> dict[str, Series]:
        """Seasons × 24 hours, row by row. Only the spline models have any."""
        surfaces = self._area.surfaces(target, SEASONS) if self._area else {}
        return {
            name: Series(surfaces[name].ravel(), step_for(surfaces[name]))
            for name in SURFACES
            if name in surfaces and surfaces[name].any()
        }
