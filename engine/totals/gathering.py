"""Steps a total: its members' reports become its readings, and the sums that it issues."""

from collections.abc import Iterable

from msgspec.structs import replace

from ..core.events import Reading, Report
from ..core.memory import Memory
from ..core.outputs import Alert, Notice, Output
from ..core.targets import TRAITS, Target
from ..stepping.replay import Replay
from ..stepping.timing import Timing
from .forecasts import FORECAST, POSITION, MemberForecasts, Share, sums_of
from .inbox import Inbox
from .readings import MemberReadings

MOST_NAMED = 3  # members, in an alert


class Gathering:
    """It issues once every member has, or when the clock says that it must.

    So what it issues depends on which reports came in time, and not on their order.
    """

    def __init__(self, replay: Replay, timing: Timing, memory: Memory) -> None:
        self._replay, self._timing = replay, timing
        settings, calendar = replay.stepper.settings, replay.stepper.calendar
        self._settings, self._calendar = settings, calendar
        self.inbox = Inbox(settings, calendar, memory)
        self._forecasts = MemberForecasts(settings, self.inbox.numbers, memory)
        self._readings = MemberReadings(settings, calendar, self.inbox.numbers, memory)

    def hear(self, reports: Iterable[Report]) -> list[Output]:
        for report in reports:
            self.inbox.add(report)
        return self.advance(0)

    def advance(self, last: int) -> list[Output]:
        """Issue up to the step `last` with what there is, and further while that is complete."""
        inbox, outputs = self.inbox, []
        while (step := inbox.next) is not None and (step <= last or inbox.is_complete):
            if not self._forecasts:  # no member is left to stand in for, until the next report
                heard = inbox.earliest or last
                step = max(step, min(heard, max(last, heard - 1) if inbox.is_complete else last))
            outputs += self._issue(step)
        return outputs

    def finish(self) -> list[Output]:
        """Issue all that any member has, and learn the readings that have come since."""
        inbox, outputs = self.inbox, []
        while inbox.is_begun:
            outputs += self.advance(inbox.next or 0)
        if inbox.issued:
            time = self._calendar.time_of(inbox.issued)
            outputs += self.named(self._read(list(inbox.take_readings()), time + 1))
        return outputs + self.named(self._timing.finish())

    def named(
        self, outputs: list[Output], hours: dict[Target, list[Share]] | None = None
    ) -> list[Output]:
        """`outputs`, with the members that add most to the miss in each alert of one."""
        return [
            replace(one, members=self._culprits(one, hours))
            if isinstance(one, Alert) and one.side and one.state == "firing"
            else one
            for one in outputs
            if not isinstance(one, Notice)
        ]

    def _issue(self, step: int) -> list[Output]:
        time, reports = self._calendar.time_of(step), list(self.inbox.take(step))
        for report in reports:
            self._forecasts.keep(report)
        spans = self._spans(step)
        shares = self._forecasts.shares(time, spans)
        self._replay.keep(sums_of([span.start for span in spans], shares, len(self.inbox.numbers)))
        outputs: list[Output] = []
        if not self._replay.stepper.readings:
            outputs += self._timing.read(Reading(time - spans[0].step, received_at=time), time - 1)
        outputs += self._read(reports, time)
        self._readings.open(step, shares[0], self._replay.stepper.tracks.by_target)
        return self.named(outputs + self._timing.advance(step), shares[0])

    def _read(self, reports: Iterable[Report], time: int) -> list[Output]:
        """Received at `time`. They set off no issue of that time, which waits for them all."""
        outputs: list[Output] = []
        for step, totals in self._readings.keep(reports).items():
            reading = Reading(self._calendar.time_of(step), received_at=time)
            outputs += self._timing.read(replace(reading, **totals), time - 1)
        return outputs

    def _spans(self, step: int) -> list[range]:
        """The times of HAM, and at a gate those of each day."""
        calendar, settings = self._calendar, self._settings
        today = calendar.gate_day(step)
        days = [calendar.steps_of(today + 1 + i) for i in range(settings.days)] if today else []
        return [
            range(
                calendar.time_of(own.start), calendar.time_of(own.stop), settings.interval_seconds
            )
            for own in (range(step, step + settings.leads[-1]), *days)
        ]

    def _culprits(self, alert: Alert, hours: dict[Target, list[Share]] | None) -> dict[str, float]:
        step, issued = self._calendar.step_at(alert.time), self.inbox.issued
        if alert.kind == "breach":
            misses = self._readings.misses(step, alert.target)
        else:
            time = self._calendar.time_of(issued)
            hours = hours or self._forecasts.shares(time, self._spans(issued)[:1])[0]
            points = ((s.member, s.points[step - issued]) for s in hours.get(alert.target, ()))
            misses = {member: point[FORECAST] - point[POSITION] for member, point in points}
        sign = TRAITS[alert.target].sign * (1 if alert.side == "short" else -1)
        worst = sorted(misses, key=lambda member: -sign * misses[member])[:MOST_NAMED]
        return {
            name: float(f"{sign * misses[name]:.6g}") for name in worst if sign * misses[name] > 0
        }
