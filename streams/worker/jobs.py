"""A batch of messages as one job for each area, and the parts of a job that need no I/O."""

import time
from collections.abc import Container, Sequence

from msgspec import Struct, field

from ..formats.messages import Message
from ..formats.wire import Outgoing, Refusal, decode_events, encode_dead_letter
from .live_area import Events, LiveArea
from .records import Change, Saved
from .recovery import Recovery


class Job(Struct, eq=False):
    """All that one area has to do in a batch."""

    name: str
    partition: int  # whose clock `now` is, and the home of an area that is new
    deliveries: list[tuple[Message, Events]] = field(default_factory=list)
    now: int | None = None  # to tick at, after the deliveries
    was_due: int | None = None  # the area's `due` before the step
    failed: bool = False  # on the area's own state, and so is for its stand-in
    in_full: bool = False  # whether to save its arrays, and not only the calls that changed them
    version: int = 0  # that the area's record is known to have reached
    saved: Saved | None = None  # to open the area from, if it was not in memory
    area: LiveArea | None = None
    refusals: list[list[Refusal]] = field(default_factory=list)  # for each delivery
    seconds: float = 0.0
    failure: Exception | None = None

    @property
    def is_pressing(self) -> bool:
        """Whether a forecast may be waiting on it."""
        return bool(self.deliveries) or self.now is not None

    def parts(self) -> list["Job"]:
        """A new job for each delivery, and one for the tick."""
        parts = [Job(self.name, self.partition, [delivery]) for delivery in self.deliveries]
        return parts if self.now is None else [*parts, Job(self.name, self.partition, now=self.now)]

    def refuse(self, reason: str) -> list[Outgoing]:
        """Refuse every delivery. Returns their dead letters."""
        letters = []
        for message, _ in self.deliveries:
            message.refusals.append(refusal := Refusal(reason, message.value))
            letters.append(encode_dead_letter(self.name, message.origin, refusal))
        return letters


Changes = list[tuple[Job, Change | None]]


def sort(messages: Sequence[Message]) -> tuple[dict[str, Job], list[Outgoing]]:
    """The jobs in `messages`, and the dead letters of what reaches no area."""
    jobs: dict[str, Job] = {}
    letters: list[Outgoing] = []
    for message in messages:
        origin = message.origin
        decoded = decode_events(origin.topic, message.value, message.key)
        if (name := decoded.area) and decoded.events:
            job = jobs.setdefault(name, Job(name, origin.partition or 0))
            job.deliveries.append((message, decoded.events))
        message.refusals += decoded.refusals
        letters += (encode_dead_letter(name, origin, refusal) for refusal in decoded.refusals)
    return jobs, letters


def step(jobs: list[Job], recovery: Recovery, in_turn: Container[int]) -> Changes:
    """Those that fail are left out, and have their `failure` set.

    The messages of the partitions `in_turn` come in the order in which they were sent.
    """
    stepped: Changes = []
    for job in jobs:
        try:
            stepped.append((job, _step_one(job, recovery, in_turn)))
        except Exception as error:  # one area's failure must not stop the others
            job.failure = error
    return stepped


def mark_sent(jobs: list[Job], unsent: Sequence[Outgoing]) -> Changes:
    """The writes that take all but `unsent` out of the outboxes."""
    changes: Changes = []
    failed = set(unsent)
    for job in jobs:
        # A report has the key of its total, so the key does not tell whose a message is.
        left = (
            [one for one in job.area.outbox.unsent if one in failed] if job.area and failed else []
        )
        if job.area and len(left) < len(job.area.outbox):
            changes.append((job, job.area.mark_sent(left)))
    return changes


def _step_one(job: Job, recovery: Recovery, in_turn: Container[int]) -> Change | None:
    saved, job.saved = job.saved, None
    if saved:
        job.area = (recovery.stand_in if job.failed else recovery.open)(job.name, saved)
        job.area.home = job.partition if saved.home is None else saved.home
    assert job.area is not None
    area, began = job.area, time.perf_counter()
    job.was_due = area.due
    job.refusals = [area.apply(*delivery, in_turn) for delivery in job.deliveries]
    if job.now is not None and area.home == job.partition:
        area.tick(job.now)
    is_unsaved = area.changed or (job.in_full and area.stored.is_behind)
    change = area.change(job.in_full) if is_unsaved else None
    job.seconds = time.perf_counter() - began
    return change
