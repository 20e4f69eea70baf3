"""Teaches a new model, and its uncertainty, the days that an area's history holds."""

import numpy as np

from ..core.frame import GUESSED, Frame
from ..core.memory import Memory
from ..core.targets import Target
from ..inputs.calendar import Calendar
from ..inputs.timeline import history_rows
from ..models.blend.mixture import Mixture
from ..models.catalogue import model_class
from ..models.issued import Issued
from ..models.protocol import Request, ham_horizons
from ..settings import AreaSettings
from ..uncertainty.distribution import Uncertainty


class Learners:
    """The parts of a track that can be started again from its history."""

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int, target: Target) -> None:
        self._settings = settings
        name = settings.model_for(target)
        self.model = model_class(name, target)(settings, memory.scope(name), seed)
        self.uncertainty = Uncertainty(settings, memory.scope("uncertainty"), target)
        columns = self.model.columns if isinstance(self.model, Mixture) else None
        self.answers = Issued(memory, f"{name}.answers", settings, self.model.width, columns)
        noted = self.uncertainty.columns
        self.notes = Issued(memory, "uncertainty.notes", settings, len(noted.names), noted)

    def train(self, calendar: Calendar, view: Frame, start: int) -> None:
        """Forecast and learn each row of `view`, whose row 0 is step `start`, up to its `now`.

        The memory must begin `lead_in` rows before `start`.
        """
        settings, lead = self._settings, lead_in(self._settings)
        view, start = _extended(view, lead, 7 * settings.per_day), start - lead
        days = np.array([calendar.describe(start + row) for row in range(lead)])
        np.copyto(view.conditions[:lead, :GUESSED], days, where=~np.isnan(days))
        for row in range(lead, view.now):
            view, issued = view._replace(now=row), row + settings.delay
            requests = [Request(row, issued, ham_horizons(settings))]
            if today := calendar.gate_day(start + issued):
                for i in range(settings.days):
                    day = calendar.steps_of(today + 1 + i)
                    horizons = np.full(len(day), settings.ham_leads + i)
                    requests.append(Request(row, day.start - start, horizons))
            for request in requests:
                answer = self.model.forecast(view, request)
                self.answers.file(request, answer)
                self.notes.file(request, self.uncertainty.assess(view, request, answer))
            self.model.learn(view, self.answers.data[row])
            if view.observed[row]:
                self.uncertainty.learn(view, self.answers.data[row], self.notes.data[row])
            self.answers.clear(row)
            self.notes.clear(row)


def lead_in(settings: AreaSettings) -> int:
    """Whole weeks of rows, enough to stand as the history of the history's first row."""
    week = 7 * settings.per_day
    return week * -(-history_rows(settings) // week)


def _extended(view: Frame, lead: int, week: int) -> Frame:
    """A copy of `view` with its first week repeated through `lead` earlier rows."""
    rows = np.concatenate([np.arange(lead) % week, np.arange(len(view.values))])
    observed = view.observed[rows]
    observed[:lead] = 0
    return view._replace(
        conditions=view.conditions[rows],
        values=view.values[rows],
        observed=observed,
        issued=view.issued[:0],
        now=view.now + lead,
    )
