"""Makes what an area has learnt follow the best known readings.

Every call to the stepper goes into a journal, with no readings in it. When a past reading changes,
the calls are made again from a checkpoint, on the readings as they now stand. The result depends on
the journal and the readings alone, so it is the same after a restart.
"""

import math
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np

from ..core.errors import IncompatibleState, InvalidEvent
from ..core.events import MonthlyTotal, Schedule, Weather, checked
from ..core.frame import HISTORY_DAYS
from ..core.kernel import Vector
from ..core.memory import Memory
from ..core.outputs import NoticeKind, Outcome, Output, Revision
from ..inputs.book import Book
from ..inputs.readings import Readings
from ..settings import AreaSettings
from ..targets.sums import Sums
from .journal import Checkpoint, Entry, Journal
from .stepper import Stepper

CHECKPOINT_DAYS = 7  # how often the checkpoint is moved on
MOST_JOURNAL_BYTES = 32_000_000  # past which it is moved on early, by an eighth of the journal

LEARN, ISSUE, RESTART, AMEND = "learn", "issue", "restart", "amend"
_INPUTS = {"weather": Weather, "schedule": Schedule, "total": MonthlyTotal, "sums": Sums}
_KINDS = {kind: name for name, kind in _INPUTS.items()}

# Steps, with EARLIEST and NEVER beyond all others.
CHECKPOINT = 0  # the first that a replay can learn again
OLDEST = 1  # that the journal has learnt
CHANGED = 2  # the first whose reading or book has changed since it was learnt
EARLIEST, NEVER = -(2**62), 2**62


class Replay:
    """Steps `stepper`, which it replaces after each replay. `memory` is never replayed."""

    def __init__(
        self, name: str, stepper: Stepper, book: Book, memory: Memory, is_new: bool
    ) -> None:
        self.stepper, self._name, self._book = stepper, name, book
        self._settings = settings = stepper.settings
        self._readings = Readings(settings, stepper.calendar, memory.scope("readings"))
        self._reach = settings.revision_days * settings.per_day
        self._plain: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(settings))
        # So that a worker's areas do not all move their checkpoints in the same hour.
        self._turn = zlib.crc32(name.encode())
        self._recent: tuple[int, Checkpoint] | None = None  # not saved: it only shortens a replay
        self._depth = 0, 0  # how many steps back revisions have lately gone, and as of which step
        self._is_untidy = False  # not saved either, since `tidy` comes before any saving
        self._journal, self._steps = None, np.array([NEVER, NEVER, NEVER])
        if self._reach:
            is_kept = "journal.span" in memory.unclaimed
            self._journal = Journal(memory.scope("journal"))
            self._steps = memory.scope("journal").array("steps", [EARLIEST, NEVER, NEVER])
            if not (is_kept or is_new):
                self._cut(stepper, 0)

    @property
    def readings(self) -> Readings:
        self.tidy()
        return self._readings

    @property
    def is_behind(self) -> bool:
        """Whether something has changed that is yet to be learnt again."""
        return self._steps.item(CHANGED) != NEVER

    def begin_again(self, step: int, issued: int) -> None:
        """Restart at an earlier `step`, and forget the readings so far."""
        self.readings.forget_before(NEVER)
        self.stepper.restart(step, issued)
        if self._journal:
            self._steps[CHANGED], self._recent = NEVER, None
            self._cut(self.stepper, self._journal.span.stop)

    def keep(self, event: Weather | Schedule | MonthlyTotal | Sums) -> None:
        """Take an input. Raises InvalidEvent, having changed nothing, if it cannot be used."""
        self.tidy()
        size = None
        if isinstance(event, Schedule):
            checked("unit_confirmed", event.unit_confirmed)
            if event.book_size is not None:
                size = checked("book_size", event.book_size)
                self._book.check_room()
        self.stepper.keep(event)
        if size is not None and isinstance(event, Schedule):
            self._book_changed(self._book.add(event.time, event.issued_at, size))
        if journal := self._journal:
            journal.add(_KINDS[type(event)], *msgspec.structs.astuple(event))
            if journal.nbytes > MOST_JOURNAL_BYTES:
                end = journal.span.start + len(journal.span) // 8 + 1
                self._move_checkpoint(lambda position, entry: position >= end)

    def learn(self, as_of: int, is_reading: bool = False) -> list[Output]:
        """Close the next interval, with its best known reading."""
        self.tidy()
        now, per_day = self.stepper.now, self._settings.per_day
        if now % per_day == 0:
            self._changed(self._readings.expire(as_of))
        outputs = self.catch_up(as_of)
        outputs += self.stepper.learn(self._readings.get(now), as_of, is_reading)
        if self._journal:
            self._journal.add(LEARN, now, as_of, is_reading)
        self._is_untidy = (now + self._turn) % (CHECKPOINT_DAYS * per_day) == 0
        return outputs

    def issue(self, step: int) -> list[Output]:
        outputs = self.catch_up(self.stepper.calendar.time_of(step))
        if self._journal:
            self._journal.add(ISSUE, step)
        return outputs + self.stepper.issue(step)

    def restart(self, step: int, issued: int) -> None:
        self.tidy()
        self.stepper.restart(step, issued)
        if self._journal:
            self._journal.add(RESTART, step, issued)
            self._steps[OLDEST] = min(self._steps.item(OLDEST), step)

    def revise(self, step: int, values: Vector, version: int | None, arrived: int) -> NoticeKind:
        """Take the reading of a closed interval. It is learnt before anything more is issued."""
        self.tidy()
        age, history = self.stepper.now - step, HISTORY_DAYS * self._settings.per_day
        replayable = age <= self._reach and step >= self._steps.item(CHECKPOINT)
        if age > history and not replayable:
            return "too_old"
        change = self._readings.put(step, values, version, arrived)
        if change == "duplicate" or change == "outdated":
            return change
        if step >= self._steps.item(CHECKPOINT):
            self._changed(step)
            return "late" if change == "new" else "revised"
        known = self._readings.get(step).values
        if self._journal:
            self._journal.add(AMEND, step, *known)
        return self.stepper.tracks.amend(step, known)

    def catch_up(self, as_of: int) -> list[Output]:
        """Learn again from the first interval that has changed, if any. Returns the Revisions."""
        if self._book:
            self.tidy()
            self._book_changed(self._book.reveal(as_of))
        if (changed := self._steps.item(CHANGED)) == NEVER:
            return []
        stepper, position = self._open(self._recent[1] if self._recent else None)
        assert self._journal is not None
        outputs: list[Output] = []
        # The next revision is likely to reach about as far back as the last few have.
        now, (depth, then) = self.stepper.now, self._depth
        self._depth = depth, _ = max(now - changed, depth - (now - then) // 4), now
        for number, entry in self._journal.entries(position):
            if entry[:2] == [LEARN, now - depth] and number > position:
                self._recent = (
                    now - depth,
                    Checkpoint(number, self._plain, stepper.memory.snapshot()),
                )
            outputs += self._call(stepper, entry)
        stepper.adopt_published(self.stepper)
        self.stepper, self._steps[CHANGED] = stepper, NEVER
        first = stepper.calendar.time_of(changed)
        return [
            Revision(self._name, one.target, one.time, one.actual, one.fault)
            for one in outputs
            if isinstance(one, Outcome) and one.time >= first
        ]

    def tidy(self) -> None:
        """Once a week, let go of what no revision can reach any more. Call it before saving.

        That replays a week, so it waits until something else would change its result. The forecasts
        that follow a reading need not wait for it.
        """
        if not self._is_untidy:
            return
        self._is_untidy = False
        first = self.stepper.now - self._reach
        if self._journal and self._steps.item(OLDEST) < first:
            self._move_checkpoint(
                lambda _, entry: entry[0] in (LEARN, RESTART) and entry[1] >= first
            )
        first = min(first, self.stepper.now - HISTORY_DAYS * self._settings.per_day)
        first = min(first, self._steps.item(CHECKPOINT))  # a replay needs all from there on
        self._readings.forget_before(first)
        self._book.forget_before(self.stepper.calendar.time_of(first))

    def _changed(self, step: int | None) -> None:
        if self._journal and step is not None and step < self.stepper.now:
            self._steps[CHANGED] = min(self._steps.item(CHANGED), step)
            if self._recent and self._recent[0] > step:
                self._recent = None

    def _book_changed(self, time: int | None) -> None:
        if time is not None and self.stepper.readings:
            self._recent = None  # forecasts from before `time` saw the book too
            self._changed(self.stepper.calendar.step_at(time))

    def _call(self, stepper: Stepper, entry: Entry) -> list[Output]:
        kind, *arguments = entry
        if kind == LEARN:
            step, as_of, is_reading = arguments
            return stepper.learn(self._readings.get(step), as_of, is_reading)
        if kind == ISSUE:
            stepper.issue(*arguments)
        elif kind == RESTART:
            return self._restart(stepper, *arguments)
        elif kind == AMEND:
            step, *known = (math.nan if value is None else value for value in arguments)
            stepper.tracks.amend(int(step), known)
        else:
            with suppress(InvalidEvent):  # the settings have changed since
                stepper.keep(_INPUTS[kind](*arguments))
        return []

    def _restart(self, stepper: Stepper, step: int, issued: int) -> list[Output]:
        """Readings from before `step` may have come since. They are learnt as if on time."""
        first = self._readings.first_between(stepper.now if stepper.readings else EARLIEST, step)
        delay, outputs = min(self._settings.delay, issued - step), []
        stepper.restart(first, first + delay)
        for early in range(first, step):
            due = early + delay + 1
            outputs += stepper.learn(
                self._readings.get(early), stepper.calendar.time_of(due), False
            )
            stepper.issue(due)
        stepper.restart(step, issued)
        return outputs

    def _open(self, checkpoint: Checkpoint | None) -> tuple[Stepper, int]:
        """A stepper from `checkpoint`, or else from the journal's own, and its position."""
        assert self._journal is not None
        name, settings, book = self._name, self._settings, self._book
        if (checkpoint := checkpoint or self._journal.checkpoint) is None:
            return Stepper(name, settings, book), 0
        position, made_under, chunks = checkpoint
        if made_under == self._plain:
            with suppress(IncompatibleState):
                return Stepper(name, settings, book, chunks), position
        former = AreaSettings.from_saved(made_under, settings)
        return Stepper.refitted(name, settings, book, chunks, former)[0], position

    def _move_checkpoint(self, is_far_enough: Callable[[int, Entry], bool]) -> None:
        assert self._journal is not None
        stepper, position = self._open(None)
        for number, entry in self._journal.entries(position):
            if is_far_enough(number, entry):
                break
            self._call(stepper, entry)
            position = number + 1
        self._cut(stepper, position)

    def _cut(self, stepper: Stepper, position: int) -> None:
        assert self._journal is not None
        self._journal.cut(Checkpoint(position, self._plain, stepper.memory.snapshot()))
        if stepper.readings:
            self._steps[CHECKPOINT] = self._steps[OLDEST] = stepper.now
        if self._recent and self._recent[1].position < position:
            self._recent = None
