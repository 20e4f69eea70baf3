"""Merges one partition of the three input topics into the order in which they were sent.

A message is released only when neither other topic can still bring an earlier one: each has a
later one buffered, or has been read to an end offset that was asked for after the message arrived.
"""

from collections import deque
from collections.abc import Mapping

from msgspec import Struct, field

from ..formats.messages import Message
from ..formats.wire import INPUT_TOPICS, InputTopic

# A topic is paused with this much buffered, and resumed at half. What is in flight comes on top.
MOST_BUFFERED = 5_000
MOST_BUFFERED_BYTES = 4_000_000
MOST_PROBES = 32


class TopicBuffer:
    """What has come from one topic."""

    def __init__(self) -> None:
        self.messages: deque[Message] = deque()
        self.nbytes = 0
        self.received = 0  # the offset after the last message received
        self.reached = 0  # no offset before this one is still to come
        self.probed_end = 0  # the topic's end offset, when last asked
        self.fetched_end = 0  # and as it came with the latest message
        self.full = False
        self.clear = -1  # all that was in the topic at this time has been received

    @property
    def end(self) -> int:
        return max(self.probed_end, self.fetched_end)

    @property
    def taken(self) -> int:
        """The first offset that has not been released."""
        return (self.messages[0].origin.offset or 0) if self.messages else self.reached

    def weigh(self) -> None:
        load = max(len(self.messages) / MOST_BUFFERED, self.nbytes / MOST_BUFFERED_BYTES)
        self.full = load >= (0.5 if self.full else 1.0)


class _Probe(Struct):
    asked: int
    ends: dict[InputTopic, int]
    confirmed: set[InputTopic] = field(default_factory=set)


class Merge:
    """Takes messages with `add` and end offsets with `probed`; `take` gives those now in order."""

    def __init__(self) -> None:
        self.lanes: dict[InputTopic, TopicBuffer] = {topic: TopicBuffer() for topic in INPUT_TOPICS}
        self.settled: int | None = None  # all that was in the topics then has been released
        self._probes: deque[_Probe] = deque()

    @property
    def wants_probe(self) -> bool:
        """Whether messages are held up that only fresher end offsets can release."""
        lanes = self.lanes.values()
        newest = max((lane.messages[-1].arrived for lane in lanes if lane.messages), default=None)
        return newest is not None and not (self._probes and self._probes[-1].asked > newest)

    def add(self, message: Message, end: int = 0) -> None:
        """`end` is the topic's end offset, as the fetch that brought `message` reported it."""
        lane, offset = self.lanes[message.origin.topic], message.origin.offset or 0
        lane.fetched_end = end
        if offset >= lane.received:
            lane.received = offset + 1
            lane.reached = max(lane.reached, lane.received)
            lane.messages.append(message)
            lane.nbytes += len(message.value)
            lane.weigh()

    def skip_to(self, topic: InputTopic, offset: int) -> None:
        """No message before `offset` will come: it was committed, deleted or never a message."""
        lane = self.lanes[topic]
        lane.reached = max(lane.reached, offset)

    def probed(self, asked: int, ends: Mapping[InputTopic, int]) -> None:
        """Note the topics' end offsets, which were asked for at time `asked`."""
        if len(self._probes) == MOST_PROBES:
            self._probes.pop()  # the older ones will be reached first
        self._probes.append(_Probe(asked, dict(ends)))
        for topic, end in ends.items():
            self.lanes[topic].probed_end = end

    def take(self, most: int, most_bytes: int) -> list[Message]:
        lanes = list(self.lanes.values())
        self._clear_lanes()
        batch: list[Message] = []
        while len(batch) < most and most_bytes > 0:
            filled = (lane for lane in lanes if lane.messages)
            first = min(filled, key=lambda lane: lane.messages[0].sent, default=None)
            if first is None:
                break
            message = first.messages[0]
            if any(not lane.messages and lane.clear <= message.arrived for lane in lanes):
                break
            batch.append(first.messages.popleft())
            first.nbytes -= len(message.value)
            most_bytes -= len(message.value)
        for lane in lanes:
            lane.weigh()
        while self._probes and self._passed(self._probes[0].ends):
            self.settled = self._probes.popleft().asked
        return batch

    def _clear_lanes(self) -> None:
        for probe in self._probes:
            for topic, lane in self.lanes.items():
                # Tansu's end offset covers only the first message of the last batch. The fetch
                # that brings that message tells the true end.
                if topic not in probe.confirmed and probe.ends[topic] <= lane.reached:
                    probe.confirmed.add(topic)
                    probe.ends[topic] = max(probe.ends[topic], lane.fetched_end)
                if probe.ends[topic] <= lane.reached:
                    lane.clear = max(lane.clear, probe.asked)

    def _passed(self, ends: Mapping[InputTopic, int]) -> bool:
        return all(ends[topic] <= lane.taken for topic, lane in self.lanes.items())
