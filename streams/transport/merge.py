"""Merges a worker's partitions of the three input topics into the order in which they were sent.

A message is released only when no other lane can still bring an earlier one: each has a later one
buffered, or has been read to an end offset that was asked for after the message arrived.
"""

import heapq
import math
from collections import deque
from collections.abc import Collection, Iterable

from msgspec import Struct

from ..formats.messages import Message
from ..formats.wire import INPUT_TOPICS, InputTopic

# A lane is paused with this much buffered, and resumed at half. What is in flight comes on top.
MOST_BUFFERED = 5_000
MOST_BUFFERED_BYTES = 4_000_000
MOST_PROBES = 32


class _Probe(Struct):
    asked: int
    end: int
    confirmed: bool = False


class Lane:
    """What has come from one partition of one topic, from the offset `start` on."""

    def __init__(self, start: int = 0) -> None:
        self.messages: deque[Message] = deque()
        self.last: Message | None = None  # to have been released
        self.reached = start  # no offset before this one is still to come
        self.is_heard = False  # until a fetch is answered, `start` may not exist
        self.full = False
        self.clear = -1  # all that was in the partition at this time has been received
        self.settled = 0  # and all that was in it at this time has been released
        self.asked = -1  # when its end was last asked for, with success
        self._nbytes = self._probed_end = self._fetched_end = 0
        self._probes: deque[_Probe] = deque()

    @property
    def end(self) -> int:
        return max(self._probed_end, self._fetched_end)

    @property
    def taken(self) -> int:
        """The first offset that has not been released."""
        return (self.messages[0].origin.offset or 0) if self.messages else self.reached

    @property
    def is_owed(self) -> bool:
        """Whether the broker should be sending something."""
        return not self.full and (not self.is_heard or self.reached < self.end)

    def add(self, messages: Collection[Message], position: int, end: int) -> None:
        """Take a fetch, after which comes the offset `position`. It reported the `end`."""
        self.messages += messages
        self._nbytes += sum(len(message.value) for message in messages)
        self.reached, self._fetched_end, self.is_heard = max(self.reached, position), end, True
        self.review()

    def probed(self, asked: int, end: int) -> None:
        """Note the end offset, which was asked for at time `asked`."""
        if len(self._probes) == MOST_PROBES:
            self._probes.pop()  # the older ones will be reached first
        self._probes.append(_Probe(asked, end))
        self.asked, self._probed_end = asked, end
        self.review()

    def release(self) -> Message:
        self.last = message = self.messages.popleft()
        self._nbytes -= len(message.value)
        return message

    def review(self) -> None:
        load = max(len(self.messages) / MOST_BUFFERED, self._nbytes / MOST_BUFFERED_BYTES)
        self.full = load >= (0.5 if self.full else 1.0)
        if not self.is_heard:
            return
        for probe in self._probes:
            # Tansu's end offset covers only the first message of the last batch. The fetch that
            # brings that message tells the true end.
            if not probe.confirmed and probe.end <= self.reached:
                probe.confirmed, probe.end = True, max(probe.end, self._fetched_end)
            if probe.end <= self.reached:
                self.clear = max(self.clear, probe.asked)
        while self._probes and self._probes[0].end <= self.taken:
            self.settled = self._probes.popleft().asked


class Merge:
    """The `lanes` of some partitions. `take` gives the messages that are now in order."""

    def __init__(self, partitions: Iterable[int]) -> None:
        self.partitions = frozenset(partitions)
        # In the order in which messages sent at the same moment are taken.
        self.lanes: dict[tuple[InputTopic, int], Lane] = {
            (topic, partition): Lane()
            for topic in INPUT_TOPICS
            for partition in sorted(self.partitions)
        }

    def wants_probe(self, left_out: Collection[int] = ()) -> bool:
        """Whether messages are held up that only fresher end offsets can release."""
        lanes = self._lanes(left_out)
        newest = max((lane.messages[-1].arrived for lane in lanes if lane.messages), default=None)
        return newest is not None and any(lane.asked <= newest for lane in lanes)

    def settled(self, left_out: Collection[int] = ()) -> dict[int, int]:
        """By partition, a time before which all that was sent has been released, or 0.

        It is the same for all, since an area may have input in any of them.
        """
        time = min((lane.settled for lane in self._lanes(left_out)), default=0)
        return dict.fromkeys(self.partitions.difference(left_out), time)

    def take(self, most: int, most_bytes: int, left_out: Collection[int] = ()) -> list[Message]:
        """The partitions that are `left_out` give nothing, and hold up no other."""
        lanes = self._lanes(left_out)
        heads = [(lane.messages[0].sent, at) for at, lane in enumerate(lanes) if lane.messages]
        heapq.heapify(heads)
        clear = min((lane.clear for lane in lanes if not lane.messages), default=math.inf)
        batch: list[Message] = []
        while heads and len(batch) < most and most_bytes > 0:
            lane = lanes[at := heads[0][1]]
            if clear <= lane.messages[0].arrived:
                break
            batch.append(lane.release())
            most_bytes -= len(batch[-1].value)
            if lane.messages:
                heapq.heapreplace(heads, (lane.messages[0].sent, at))
            else:
                heapq.heappop(heads)
                clear = min(clear, lane.clear)
        for lane in lanes if batch else ():
            lane.review()
        return batch

    def _lanes(self, left_out: Collection[int]) -> list[Lane]:
        return [lane for (_, partition), lane in self.lanes.items() if partition not in left_out]
