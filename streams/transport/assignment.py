"""The partitions that a worker has between two rebalances: their input, progress and faults."""

import time
from collections.abc import Collection, Mapping
from typing import NamedTuple

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError
from aiokafka.structs import OffsetAndMetadata

from ..formats.wire import InputTopic
from .causes import cause_of
from .cluster import ANSWER_SECONDS, Faults
from .consumer import Fetched
from .cursor import Anchor
from .merge import Lane, Merge

SILENT_SECONDS = 10.0  # for which a partition may owe messages and send none


class Trouble(NamedTuple):
    """Why a partition gives no input, and since when on the monotonic clock."""

    since: float
    cause: str


class Assignment:
    """`starts` has the committed offset, if any, of each partition of the `topics`."""

    def __init__(
        self,
        topics: Mapping[str, InputTopic],
        starts: Mapping[TopicPartition, OffsetAndMetadata | None],
    ) -> None:
        self.merge = Merge(tp.partition for tp in starts)
        if len(starts) != len(self.merge.lanes):
            raise KafkaError("the group has handed out unequal parts of the input topics")
        self._keys: dict[TopicPartition, tuple[InputTopic, int]] = {
            tp: (topics[tp.topic], tp.partition) for tp in starts
        }
        self.done = {tp: start for tp, start in starts.items() if start}  # what may be committed
        for tp, start in self.done.items():
            self.merge.lanes[self._keys[tp]] = Lane(start.offset)
        self._highwaters: dict[TopicPartition, int] = {}
        self._unanswered: dict[TopicPartition, Trouble] = {}
        self._moved = dict.fromkeys(starts, time.monotonic())  # or last owed nothing

    @property
    def tps(self) -> Collection[TopicPartition]:
        return self._keys.keys()

    @property
    def is_proven(self) -> bool:
        """Whether each partition that has a leader has answered a fetch."""
        return all(self.lane(tp).is_heard or tp in self._unanswered for tp in self.tps)

    def lane(self, tp: TopicPartition) -> Lane:
        return self.merge.lanes[self._keys[tp]]

    def lag(self, tp: TopicPartition) -> int:
        """It counts the messages behind an open transaction too."""
        lane = self.lane(tp)
        return max(0, max(lane.end, self._highwaters.get(tp, 0)) - lane.taken)

    def receive(self, news: Mapping[TopicPartition, Fetched]) -> None:
        for tp, fetched in news.items():
            self._highwaters[tp], self._moved[tp] = fetched.highwater, time.monotonic()
            if fetched.anew:
                self.merge.lanes[self._keys[tp]] = Lane()
                self.done[tp] = OffsetAndMetadata(0, "")
            else:
                self.lane(tp).add(fetched.messages, fetched.position, fetched.end)

    def probed(self, asked: int, ends: Mapping[TopicPartition, int], faults: Faults) -> None:
        """Note the answers to a request for end offsets, made at `asked` on the wall clock."""
        for tp, end in ends.items():
            self.lane(tp).probed(asked, end)
            self._unanswered.pop(tp, None)
        for tp, fault in faults.items():
            since = self._unanswered[tp].since if tp in self._unanswered else time.monotonic()
            self._unanswered[tp] = Trouble(since, cause_of(fault, tp))

    def acknowledge(self) -> None:
        """All that the merge has released has had its effect saved."""
        for tp in self.tps:
            lane, before = self.lane(tp), self.done.get(tp, OffsetAndMetadata(0, ""))
            if lane.taken != before.offset:
                anchor = str(Anchor.of(lane.last)) if lane.last else before.metadata
                self.done[tp] = OffsetAndMetadata(lane.taken, anchor)

    def silences(self) -> dict[TopicPartition, float]:
        """For how many seconds each partition, though it answers, has sent nothing that it owes."""
        now = time.monotonic()
        for tp in self.tps:
            if not self.lane(tp).is_owed or tp in self._unanswered:
                self._moved[tp] = now
        return {tp: now - moved for tp, moved in self._moved.items()}

    def away(self) -> dict[int, str]:
        """The partitions that the others no longer wait for, and why. An election is waited for."""
        now = time.monotonic()
        causes = {
            tp.partition: trouble.cause
            for tp, trouble in self._unanswered.items()
            if now - trouble.since >= ANSWER_SECONDS
        }
        for tp, seconds in self.silences().items():
            if seconds >= SILENT_SECONDS:
                causes[tp.partition] = cause_of(KafkaError("its messages do not arrive"), tp)
        return causes
