"""When an area learns and when it issues: the clock issues forecasts, and readings inform them.

A reading that says when it was received moves the clock to that time. One that does not is taken to
come as `meter_delay` promises, and its own time moves the clock, once `ReadingOrder` believes it.
"""

import math
from operator import ge

import numpy as np

from ..core.errors import InvalidEvent
from ..core.events import Reading
from ..core.kernel import Vector
from ..core.memory import Memory
from ..core.outputs import Notice, NoticeKind, Output, iso
from ..core.targets import METERED
from ..inputs import coarse
from ..inputs.ordering import ReadingOrder
from ..inputs.timeline import LATE_DAYS
from .replay import NEVER, Replay

LONGEST_GAP_DAYS = 45  # a longer silence is skipped, and not forecast interval by interval
DELIVERY_PAUSE = 300  # seconds: readings that come no further apart are of one delivery

KNOWN = 0  # the step after the latest that a received reading is of
RECEIVED = 1  # the latest time at which one was
# While an area's first delivery is taken: the step of the first forecast to follow it. Until then
# the area practises, as if each reading had come on time, and sends nothing. Afterwards it is 0.
OPENS = 2


class Timing:
    """Takes readings and the passing of time, and has `replay` learn and issue in turn."""

    def __init__(self, name: str, replay: Replay, memory: Memory) -> None:
        self._name, self._replay = name, replay
        self._settings, self._calendar = replay.stepper.settings, replay.stepper.calendar
        self._order = ReadingOrder(self._settings, memory)
        self._coarse_order = ReadingOrder(self._settings, memory, "coarse_")  # with their counts
        self._state = memory.array("deliveries", np.zeros(3, np.int64))

    @property
    def awaits_reading(self) -> bool:
        """Whether a reading that is promised for the next forecast is still to come."""
        stepper = self._replay.stepper
        return stepper.issued + 1 - self._settings.delay > max(stepper.now, self._state.item(KNOWN))

    @property
    def is_practising(self) -> bool:
        """Whether it is still taking its first delivery, and so has sent nothing."""
        return bool(self._state.item(OPENS))

    def read(self, reading: Reading, sent_at: int | None) -> list[Output]:
        """Raises InvalidEvent, having changed nothing, if `reading` cannot be used."""
        steps, received = (
            coarse.steps_of(reading, self._settings, self._calendar),
            reading.received_at,
        )
        values = np.array([getattr(reading, target) for target in METERED], np.float64)
        promised = steps.stop + self._settings.delay
        if received is None and sent_at is not None and sent_at < self._calendar.time_of(promised):
            received = sent_at
        if received is not None:
            last = NEVER if sent_at is None else self._calendar.step_at(sent_at)
            return self._receive(steps, values, received, received, last)
        if len(steps) > 1:
            return self._take_coarse(steps, values, sent_at)
        return self._take_in_turn(steps.start, values, sent_at)

    def advance(self, step: int) -> list[Output]:
        """Issue every forecast that is due by the start of `step`."""
        if not self._replay.stepper.readings:
            return []
        return self._release(step - self._settings.delay - 1) + self._issue_until(step)

    def learn_until(self, time: int) -> None:
        """Let the clock reach `time`, and learn every reading and revision that waits."""
        self.advance(self._calendar.step_at(time))
        self._learn_known(self._as_of(time))
        self._replay.catch_up(self._as_of(time))

    def finish(self) -> list[Output]:
        """Learn all that is known, issue what is due by then, and give up on the strays."""
        last = self._expected + LONGEST_GAP_DAYS * self._settings.per_day
        outputs = self._release(last) + self._release_coarse(last)
        if received := self._state.item(RECEIVED):
            outputs += self.advance(self._calendar.step_at(received))
        as_of = self._as_of(received)
        outputs += self._learn_known(as_of) + self._public(self._replay.catch_up(as_of))
        return outputs + self._give_up(self._expected)

    # Readings that say when they were received.

    def _receive(
        self, steps: range, values: Vector, received: int, version: int | None, last: int
    ) -> list[Output]:
        """Issue what was due before `received`, but nothing after `last`, then take the reading."""
        state, delay = self._state, self._settings.delay
        due = max(self._calendar.step_at(received - 1) + 1, steps.stop)  # the first that may use it
        is_first = not self._replay.stepper.readings
        goes_on = state.item(OPENS) and 0 <= received - state.item(RECEIVED) <= DELIVERY_PAUSE
        if is_first or goes_on or due <= state.item(OPENS):
            state[OPENS], due = due, min(due, steps.stop + delay)
            state[RECEIVED] = received
        else:
            self._check_leap(steps.start, due, received)
        if is_first:
            self._replay.restart(steps.start, min(steps.start + delay, due - 1))
        outputs = self.advance(min(due - 1, last))
        state[RECEIVED] = max(state.item(RECEIVED), received)
        following = range(steps.stop, steps.stop + len(steps))
        means = self._split_means(following) if len(steps) > 1 else None
        for step, part in zip(steps, self._parts(steps, values), strict=True):
            if step < self._replay.stepper.now:
                outputs.append(self._revise(step, part, version, received))
            elif (change := self._replay.readings.put(step, part, version, received)) != "new":
                outputs += [self._notice(change, step, part)] * bool((part == part).any())
        if means is not None:  # its shape follows from this reading
            for step, part in zip(following, self._parts(following, means), strict=True):
                self._replay.readings.reshape(step, part)
        state[KNOWN] = max(state.item(KNOWN), steps.stop)

        as_of = self._as_of(min(received, self._calendar.time_of(due)))
        while is_first or self._is_next_whole():
            outputs += self._learn(as_of, is_reading=True)
            is_first = False
        if due <= min(self._replay.stepper.now, last):  # nothing newer can be known by then
            outputs += self._issue_until(due)
        return outputs

    def _check_leap(self, step: int, due: int, received: int) -> None:
        """One wrong `received_at` must not move the clock far on, since it never goes back."""
        days = max(LONGEST_GAP_DAYS, self._settings.revision_days)
        heard = self._calendar.step_at(self._state.item(RECEIVED))
        if due - max(step, self._replay.stepper.issued, heard) > days * self._settings.per_day:
            raise InvalidEvent(
                f"received_at {iso(received)} is over {days} days after both the reading's "
                "interval and the area's last forecast"
            )

    def _parts(self, steps: range, values: Vector) -> list[Vector]:
        if len(steps) == 1:
            return [values]
        before = [self._replay.readings.get(step - len(steps)).values for step in steps]
        return list(coarse.split(values, np.mean(before, axis=0), len(steps)))

    def _split_means(self, steps: range) -> Vector | None:
        """The coarse reading that the values of `steps` were split from, if they were."""
        parts = np.array([self._replay.readings.get(step).values for step in steps])
        if np.isnan(means := parts.mean(axis=0)).all():
            return None
        return means if np.allclose(parts, self._parts(steps, means), 1e-9, 0, True) else None

    @property
    def _learnable(self) -> int:
        """The step before which all may be learnt. None is, before its own forecast is issued."""
        return min(self._state.item(KNOWN), self._replay.stepper.issued + 1)

    def _is_next_whole(self) -> bool:
        """Whether the next interval has all that the one before had, and can be learnt at once.

        Otherwise it waits for the next forecast, since the rest of its delivery may yet come.
        """
        replay, now = self._replay, self._replay.stepper.now
        if now >= self._learnable or replay.is_behind:
            return False
        has, had = (
            [not math.isnan(v) for v in replay.readings.get(at).values] for at in (now, now - 1)
        )
        return any(has) and all(map(ge, has, had))

    def _learn_known(self, as_of: int) -> list[Output]:
        outputs: list[Output] = []
        while self._replay.stepper.now < self._learnable:
            outputs += self._learn(as_of)
        return outputs

    # Readings that do not.

    @property
    def _expected(self) -> int:
        """The interval whose reading sets off the next forecast."""
        stepper = self._replay.stepper
        return max(stepper.issued - self._settings.delay, stepper.now)

    def _take_in_turn(self, step: int, values: Vector, sent_at: int | None) -> list[Output]:
        replay, stepper, order = self._replay, self._replay.stepper, self._order
        # A first reading that proves to lie far in the future had a wrong timestamp.
        if stepper.readings == 1 and step < stepper.now - self._settings.per_day:
            replay.begin_again(step, step + self._settings.delay)
            self._state[:] = 0
        elif not stepper.readings:
            replay.restart(step, step + self._settings.delay)
        elif step < stepper.now:
            order.note(step, values)
            return [self._revise(step, values, sent_at, sent_at or self._as_of(0))]
        if step <= self._expected and not order and order.note(step, values):
            return self._accept(step, values, sent_at)
        # A reading held early with this timestamp gives way, or is completed.
        confirmed = order.hold(step, values)
        in_turn = step <= self._expected
        outputs = self._release(step - 1 if in_turn else confirmed or 0)
        if step <= self._expected and order.is_whole(step):
            outputs += self._release(step)
        return outputs + self._give_up(step if in_turn else None)

    def _take_coarse(self, steps: range, values: Vector, sent_at: int | None) -> list[Output]:
        stepper, order, day = self._replay.stepper, self._coarse_order, self._settings.per_day
        if 0 < stepper.readings <= len(steps) and steps.start < stepper.now - day:
            self._replay.begin_again(steps.start, steps.start + self._settings.delay)
            self._state[:] = 0
        elif stepper.readings and steps.start > self._expected + day:
            confirmed = order.hold(steps.start, np.append(values, len(steps)))
            outputs = [] if confirmed is None else self._release_coarse(confirmed + day)
            return outputs + self._give_up(None)
        in_turn = steps.start >= stepper.now
        outputs = self._accept_coarse(steps, values, sent_at)
        return outputs + self._give_up(steps.start if in_turn else None)

    def _release_coarse(self, last: int) -> list[Output]:
        outputs: list[Output] = []
        while held := self._coarse_order.take(last):
            step, values = held
            outputs += self._accept_coarse(range(step, step + int(values[-1])), values[:-1], None)
        return outputs

    def _accept_coarse(self, steps: range, values: Vector, version: int | None) -> list[Output]:
        due = steps.stop + self._settings.delay
        outputs = self._receive(steps, values, self._calendar.time_of(due), version, NEVER)
        return outputs + self._issue_until(due)

    def _release(self, last: int) -> list[Output]:
        """Accept the held readings up to step `last`."""
        outputs: list[Output] = []
        while self._order and (held := self._order.take(last)):
            outputs += self._accept(*held, None)
        return outputs

    def _give_up(self, expected: int | None) -> list[Output]:
        strays = self._order.take_strays(expected)
        strays += self._coarse_order.take_strays(expected) if self._coarse_order else []
        return [self._notice("far_future", step, values[: len(METERED)]) for step, values in strays]

    def _accept(self, step: int, values: Vector, version: int | None) -> list[Output]:
        replay, time_of, due = self._replay, self._calendar.time_of, step + self._settings.delay + 1
        outputs = self._issue_until(due - 1)
        arrived = version or self._as_of(time_of(due))
        if step < replay.stepper.now:  # received readings have overtaken it
            return [*outputs, self._revise(step, values, version, arrived)]
        replay.readings.put(step, values, version, arrived)
        while replay.stepper.now < step:
            outputs += self._learn(self._as_of(time_of(due - 1)))
        outputs += self._learn(self._as_of(time_of(due)), is_reading=True)
        return outputs + self._issue_until(due)

    # The clock.

    def _as_of(self, time: int) -> int:
        return max(time, self._calendar.time_of(self._replay.stepper.issued))

    def _issue_until(self, last: int) -> list[Output]:
        replay, settings, outputs = self._replay, self._settings, []
        issued = replay.stepper.issued
        if last - issued > LONGEST_GAP_DAYS * settings.per_day:
            outputs += self._learn_known(self._as_of(0))
            replay.restart(last - settings.delay, last)
            return outputs
        for step in range(issued + 1, last + 1):
            time = self._calendar.time_of(step)
            outputs += self._learn_known(time)
            while step - settings.delay - replay.stepper.now > LATE_DAYS * settings.per_day:
                outputs += self._learn(time)
            if 0 < self._state.item(OPENS) <= step:
                self._state[OPENS] = 0
                replay.stepper.adopt_published(None)
            outputs += self._public(replay.issue(step))
        return outputs

    def _learn(self, as_of: int, is_reading: bool = False) -> list[Output]:
        return self._public(self._replay.learn(as_of, is_reading))

    def _public(self, outputs: list[Output]) -> list[Output]:
        return [] if self._state.item(OPENS) else outputs

    def _revise(self, step: int, values: Vector, version: int | None, arrived: int) -> Notice:
        return self._notice(self._replay.revise(step, values, version, arrived), step, values)

    def _notice(self, kind: NoticeKind, step: int, values: Vector) -> Notice:
        given = (None if math.isnan(value) else value for value in values.tolist())
        return Notice(self._name, self._calendar.time_of(step), kind, *given)
