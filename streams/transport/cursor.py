"""A reader's place in one partition, and whether the log there is still the one that was read.

Offsets alone cannot tell: a log that was truncated or made anew grows past the old offset again.
So the last message read is the anchor. It is committed with the offset, and read once more before
anything that follows a pause, in which the log could have changed.
"""

import math
import re
from typing import NamedTuple, Self

from xxhash import xxh3_64_intdigest

from ..formats.messages import Message

PAUSE_SECONDS = 0.3  # too short for a log to be replaced and to grow again


class Anchor(NamedTuple):
    """A message that has been read. As text, it is the metadata of a committed offset."""

    offset: int
    digest: int

    @classmethod
    def of(cls, message: Message) -> Self:
        content = b"%d %b %b" % (message.timestamp, message.key or b"", message.value)
        return cls(message.origin.offset or 0, xxh3_64_intdigest(content))

    @classmethod
    def parse(cls, text: str) -> Self | None:
        found = re.fullmatch(r"([0-9]+):([0-9a-f]{16})", text)
        return cls(int(found[1]), int(found[2], 16)) if found else None

    def __str__(self) -> str:
        return f"{self.offset}:{self.digest:016x}"


class Cursor:
    """Starts at a committed `offset`, or with None at whatever the partition begins with."""

    def __init__(self, offset: int | None = None, anchor: Anchor | None = None) -> None:
        self.next = offset or 0  # no message before this offset is new
        self.has_place = offset is not None
        self.anchor = anchor if anchor and anchor.offset < self.next else None
        self._trusted_until = math.inf  # on the monotonic clock

    def is_doubtful(self, now: float) -> bool:
        """Whether messages that come `now` must be read again, after the anchor."""
        return self.anchor is not None and now > self._trusted_until

    def step_back(self) -> int:
        """Returns where to read from, so that the anchor comes first."""
        self._trusted_until = math.inf
        return self.anchor.offset if self.anchor else self.next

    def advance(
        self, messages: list[Message], position: int, end: int, asked: float
    ) -> list[Message] | None:
        """The new ones of `messages`, after which comes `position`. None if the log has changed."""
        new = [message for message in messages if (message.origin.offset or 0) >= self.next]
        for old in map(Anchor.of, messages[: len(messages) - len(new)]):
            if old != self.anchor:
                return None
        # Until a second reading has reached what it was for, however slowly, there is no pause.
        if new or (messages and position >= end):
            self._trusted_until = asked + PAUSE_SECONDS
        if new:
            self.anchor, self.has_place = Anchor.of(new[-1]), True
        self.next = max(self.next, position)
        return new

    def skip_to(self, first: int) -> int:
        """All before `first` has been deleted. Returns how many of those offsets were unread."""
        lost = max(first - self.next, 0) if self.has_place else 0
        self.next, self.anchor = max(self.next, first), None
        return lost
