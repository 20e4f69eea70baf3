"""How far an area has read each partition, so that a message delivered again changes nothing."""

from ..formats.messages import Message
from ..formats.wire import InputTopic, Origin


class Offsets:
    """They are kept among the `marks` that are saved with the area."""

    def __init__(self, marks: dict[str, int]) -> None:
        self._marks = marks

    def take(self, message: Message) -> bool:
        """Note `message`. False if it has been taken before."""
        if self.has_taken(message):
            return False
        if message.origin.offset is not None:
            offset, timestamp = _names(message.origin)
            self._marks[offset] = message.origin.offset
            self._marks[timestamp] = max(message.timestamp, self._marks.get(timestamp, -1))
        return True

    def has_taken(self, message: Message) -> bool:
        origin, (offset, timestamp) = message.origin, _names(message.origin)
        if origin.offset is None or origin.offset > self._marks.get(offset, -1):
            return False
        # A topic that was made anew counts from 0 again, but its messages are later.
        return message.timestamp <= self._marks[timestamp]

    def has_read(self, origin: Origin) -> bool:
        """Whether any message has been taken from the partition of `origin`."""
        return _names(origin)[0] in self._marks

    def taken_until(self, topic: InputTopic) -> int:
        """The latest timestamp of any message taken from `topic`, in whichever partition."""
        stem = f"timestamp:{topic}/"
        return max((at for name, at in self._marks.items() if name.startswith(stem)), default=-1)


def _names(origin: Origin) -> tuple[str, str]:
    place = f"{origin.topic}/{origin.partition}"
    return f"offset:{place}", f"timestamp:{place}"
