"""A batch of messages as one job for each area, and the parts of a job that need no I/O."""

import time
from collections.abc import Callable, Sequence

from msgspec import Struct, field

from ...engine import Event
from ..formats.messages import Message
from ..formats.wire import Outgoing, Refusal, decode_events, encode_dead_letter
from .live_area import LiveArea
from .records import Change, Saved
from .recovery import Recovery


class Job(Struct, eq=False):
    """All that one area has to do in a batch."""

    name: str
    partition: int
    deliveries: list[tuple[Message, list[tuple[int | None, Event]]]] = field(default_factory=list)
    now: int | None = None  # to tick at, after the deliveries
    was_due: int | None = None  # the area's `due` before the step
    failed: bool = False  # on the area's own state, and so is for its stand-in
    version: int = 0  # that the area's record is known to have reached
    saved: Saved | None = None  # to open the area from, if it was not in memory
    area: LiveArea | None = None
    refusals: list[list[Refusal]] = field(default_factory=list)  # for each delivery
    seconds: float = 0.0
    failure: Exception | None = None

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


def sort(
    messages: Sequence[Message],
    home: Callable[[str], int],
    bar: Callable[[str, int], str | None],
) -> tuple[dict[str, Job], list[Outgoing]]:
    """The jobs in `messages`, and what to send that involves no area's state.

    `bar` is asked before an area gets its job, and gives the reason if it may not.
    """
    jobs: dict[str, Job] = {}
    direct: list[Outgoing] = []
    for message in messages:
        origin = message.origin
        decoded = decode_events(origin.topic, message.value, message.key)
        if (name := decoded.area) and decoded.events:
            partition = origin.partition or 0
            if home(name) != partition:
                # It had no key, or its producer hashes keys in another way.
                direct.append(Outgoing(origin.topic, name, message.value))
                continue
            if name not in jobs and (reason := bar(name, partition)):
                decoded.refusals = [Refusal(reason, message.value)]
            else:
                job = jobs.setdefault(name, Job(name, partition))
                job.deliveries.append((message, decoded.events))
        message.refusals += decoded.refusals
        direct += (encode_dead_letter(name, origin, refusal) for refusal in decoded.refusals)
    return jobs, direct


def step(jobs: list[Job], recovery: Recovery) -> Changes:
    """Those that fail are left out, and have their `failure` set."""
    stepped: Changes = []
    for job in jobs:
        try:
            stepped.append((job, _step_one(job, recovery)))
        except Exception as error:  # one area's failure must not stop the others
            job.failure = error
    return stepped


def mark_sent(jobs: list[Job]) -> Changes:
    areas = ((job, job.area) for job in jobs if job.area and job.area.stored.outbox)
    return [(job, area.mark_sent(job.partition)) for job, area in areas]


def _step_one(job: Job, recovery: Recovery) -> Change | None:
    saved, job.saved = job.saved, None
    if saved:
        job.area = (recovery.stand_in if job.failed else recovery.open)(job.name, saved)
    assert job.area is not None
    area, began = job.area, time.perf_counter()
    job.was_due = area.due
    job.refusals = [area.apply(*delivery) for delivery in job.deliveries]
    if job.now is not None:
        area.tick(job.now)
    change = area.change(job.partition) if area.changed else None
    job.seconds = time.perf_counter() - began
    return change
