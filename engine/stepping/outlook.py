"""A forecast from any moment to the end of the next local day, outside the markets' schedule."""

import numpy as np
from msgspec.structs import replace

from ..core.errors import Unexplained
from ..core.outputs import Forecast, iso
from ..inputs.timeline import LATE_DAYS
from .replay import Replay
from .stepper import SumsFor
from .timing import Timing


def outlook(
    replay: Replay, timing: Timing, time: int | None, sums_for: SumsFor | None = None
) -> list[Forecast]:
    """One forecast for each target. It steps what it is given, which must be a copy's."""
    stepper = replay.stepper
    calendar, settings = stepper.calendar, stepper.settings
    last = calendar.time_of(stepper.issued)
    time = last if time is None else time
    step = calendar.step_at(time)
    if step < min(stepper.issued, stepper.now):
        raise Unexplained(f"{iso(time)} is past: the last forecast was issued at {iso(last)}")
    if step - stepper.issued > LATE_DAYS * settings.per_day:
        raise Unexplained(
            f"the readings are too old for an outlook from {iso(time)}: "
            f"the last forecast was issued at {iso(last)}"
        )
    timing.learn_until(time)
    stepper, today = replay.stepper, calendar.day_of(step)
    if timing.is_practising:
        stepper.adopt_published(None)
    days = [calendar.steps_of(day) for day in (today, today + 1)]
    parts = stepper.look_ahead(max(step, stepper.now), days, max(time, last), sums_for)
    if not parts:
        raise Unexplained(f"there are no readings recent enough for an outlook from {iso(time)}")
    targets, end = dict.fromkeys(part.target for part in parts), calendar.time_of(days[-1].stop)
    return [_joined([one for one in parts if one.target == name], time, end) for name in targets]


def _joined(parts: list[Forecast], issued_at: int, end: int) -> Forecast:
    """Consecutive `parts` as one forecast, which stops at the time `end`."""
    first = parts[0]
    count = (end - first.start) // first.interval
    return replace(
        first,
        market="OUTLOOK",
        issued_at=issued_at,
        quality=tuple(dict.fromkeys(mark for part in parts for mark in part.quality)),
        points=np.concatenate([part.points for part in parts])[:count],
        sub_areas={
            name: np.concatenate([part.sub_areas[name] for part in parts])[:count]
            for name in first.sub_areas
        },
    )
