"""The engine for notebooks: DataFrames in, DataFrames out."""

import warnings
from collections import defaultdict
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from ..engine import Alert, Area, Config, Forecast, InvalidEvent, InvalidSettings, Output
from ..engine.core.targets import Target
from ..engine.settings.area import require_one_of
from .errors import InvalidTable
from .frames import alert_frame, forecast_frame, local_times, seconds_of, table_of
from .reading.table import Table
from .replay.order import events
from .scoring.latest import with_latest_readings
from .scoring.scores import Scorecard


class Forecaster:
    """Runs the engine of the service over tidy DataFrames, all at once or a few rows at a time.

    Give it area settings, such as `timezone`, or a `Config` for areas that differ. It keeps all its
    input and output in memory, and gives times in the default time zone.
    """

    def __init__(self, config: Config | None = None, /, **settings: Any) -> None:
        if config and settings:
            raise InvalidSettings("give either a Config or settings, and not both")
        self.config = config or Config(flags=settings)
        self.areas: dict[str, Area] = {}
        self._rows: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._outputs: list[Output] = []
        self._timezone = self.config.defaults.timezone

    def update(self, rows: pd.DataFrame | Table) -> pd.DataFrame:
        """Learn from `rows`, and return the forecasts that fall due as their readings come.

        A forecast sees the weather given so far, so let that run ahead of the readings.
        """
        table = rows if isinstance(rows, Table) else table_of(rows, self.config)
        outputs, notes = [], list(table.notes)
        for name, own in table.areas.items():
            if name not in self.areas:
                self.areas[name] = Area(name, self.config.for_area(name))
            area = self.areas[name]
            self._rows[name].append(own)
            for event in events(own, area.settings, is_new=area.watermark is None):
                try:
                    outputs += area.handle(event)
                except InvalidEvent as error:
                    notes.append(f"area {name!r}: rows were refused: {error}")
            outputs += area.finish()
        self._outputs += outputs
        for note in dict.fromkeys(notes):
            warnings.warn(note, stacklevel=2)
        return forecast_frame(_only(Forecast, outputs), self._timezone)

    def advance(self, time: datetime | str) -> pd.DataFrame:
        """Let the clock reach `time`, and return the forecasts that fall due on the way.

        A time with no offset is on the clock of the default time zone.
        """
        until = seconds_of(time, self._timezone)
        outputs = [output for area in self.areas.values() for output in area.advance(until)]
        self._outputs += outputs
        return forecast_frame(_only(Forecast, outputs), self._timezone)

    def latest(self, market: str = "DAM") -> pd.DataFrame:
        """The last forecast of each area and target for `market`: HAM, DAM or WEEK."""
        require_one_of("market", market, ("HAM", "DAM", "WEEK"))
        issued = [each for each in _only(Forecast, self._outputs) if each.market == market]
        last = {(each.area, each.target): each.issued_at for each in issued}
        standing = (each for each in issued if each.issued_at == last[each.area, each.target])
        return forecast_frame(standing, self._timezone)

    def alerts(self) -> pd.DataFrame:
        """Every alert so far, with the columns of alerts.csv."""
        return alert_frame(_only(Alert, self._outputs), self._timezone)

    def scores(self, start: date | str | None = None) -> pd.DataFrame:
        """A row for each area, target and horizon, from the day `start` or after the warm-up."""
        first = None if start is None else date.fromisoformat(str(start)[:10])
        cards = {
            name: Scorecard(pd.concat(self._rows[name], ignore_index=True), area.settings, first)
            for name, area in self.areas.items()
        }
        for name, card in cards.items():
            own = (output for output in self._outputs if output.area == name)
            for output in with_latest_readings(own, self.areas[name].settings):
                card.add(output)
        rows = [
            {"area": name, "target": target, "horizon": horizon, **figures}
            for name, card in cards.items()
            for target, scores in card.report()["targets"].items()
            for horizon, figures in scores["horizons"].items()
        ]
        scores = pd.json_normalize(rows)
        return scores.set_index(["area", "target", "horizon"]) if rows else scores

    def explain(self, area: str | None = None, target: Target | None = None) -> pd.DataFrame:
        """Today's load and the forecasts that stand, by time, in parts that add up to `total`."""
        found = self._area(area).explain(target=target)
        columns = {"basis": found.basis, "total": found.total, **found.components}
        return pd.DataFrame(columns, index=self._index(found.times))

    def scenarios(
        self, count: int = 100, seed: int = 0, area: str | None = None, target: Target | None = None
    ) -> pd.DataFrame:
        """Equally likely paths through the day of the latest DAM forecast, one to a column."""
        found = self._area(area).scenarios(count, seed, target)
        return pd.DataFrame(found.paths.T, index=self._index(found.times))

    def _area(self, name: str | None) -> Area:
        if name is None and len(self.areas) == 1:
            return next(iter(self.areas.values()))
        if name not in self.areas:
            raise InvalidTable(
                f"name one of the areas: {', '.join(self.areas) or 'there are none'}"
            )
        return self.areas[name or ""]

    def _index(self, times: np.ndarray) -> pd.DatetimeIndex:
        return local_times(times, self._timezone).rename("time")


def _only(kind: type, outputs: list[Output]) -> list[Any]:
    return [output for output in outputs if isinstance(output, kind)]
