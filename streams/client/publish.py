"""Sends areas' events to a service, in arrays.

An area's events go in rounds: weather and schedules, then readings, each message acknowledged
before the next is sent. A worker takes messages in the order sent, so however far it falls behind,
it never holds more than one round of extra weather.

Inputs thus come a little early. That changes no forecast if they carry `issued_at`, or already lead
the readings by the area's `lookahead`.
"""

import asyncio
import heapq
from collections.abc import Awaitable, Callable, Iterable, Iterator

from ...engine import Event, Reading
from ..formats.wire import INPUT_TOPICS, MOST_BYTES, InputTopic, encode_events, topic_of

AREAS_AT_ONCE = 16
# A round stays well inside what a service buffers: inputs, readings that await their weather, and
# the days by which weather may lead the readings.
ROUND_INPUTS = 1_000
ROUND_READINGS = 168
ROUND_SECONDS = 30 * 86_400  # from its first reading
MESSAGE_BYTES = MOST_BYTES // 4

# Takes a topic, an area and a message, and returns once the message is safe.
Send = Callable[[InputTopic, str, bytes], Awaitable[None]]


async def publish(
    areas: Iterable[tuple[str, Iterable[Event]]],
    send: Send,
    progress: Callable[[InputTopic, int], None] = lambda topic, count: None,
    in_step: bool = False,
) -> None:
    """Send each area's events. `progress` is told how many each acknowledged message held.

    Areas that are `in_step` go through time together, so that their total need not hold the whole
    history of one while it waits for another.
    """
    waiting = ((area, _rounds(events)) for area, events in areas)
    turns: list[tuple[int, str, Iterator[list[Event]]]] = []
    if in_step:
        turns = sorted((0, area, rounds) for area, rounds in waiting)

    async def send_round(area: str, events: list[Event]) -> None:
        for topic in INPUT_TOPICS:
            own = [event for event in events if topic_of(event) == topic]
            for value, count in _messages(area, own):
                await send(topic, area, value)
                progress(topic, count)

    async def work() -> None:
        for area, rounds in waiting:
            for events in rounds:
                await send_round(area, events)
        while turns:
            reached, area, rounds = heapq.heappop(turns)
            if (events := next(rounds, None)) is not None:
                await send_round(area, events)
                reached = max([reached, *(e.time for e in events if isinstance(e, Reading))])
                heapq.heappush(turns, (reached, area, rounds))

    try:
        async with asyncio.TaskGroup() as group:
            for _ in range(AREAS_AT_ONCE):
                group.create_task(work())
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from errors.exceptions[0].__cause__


def _rounds(events: Iterable[Event]) -> Iterator[list[Event]]:
    """Runs of `events`, within which inputs may safely overtake the readings before them."""
    run: list[Event] = []
    readings = first = 0
    for event in events:
        is_full = readings == ROUND_READINGS or len(run) - readings == ROUND_INPUTS
        if is_full or (readings and event.time - first >= ROUND_SECONDS):
            yield run
            run, readings = [], 0
        run.append(event)
        first = first if readings else event.time
        readings += isinstance(event, Reading)
    yield run


def _messages(area: str, events: list[Event]) -> Iterator[tuple[bytes, int]]:
    if not events:
        return
    value, half = encode_events(area, events), len(events) // 2
    if len(value) > MESSAGE_BYTES and half:
        yield from _messages(area, events[:half])
        yield from _messages(area, events[half:])
    else:
        yield value, len(events)
