"""`gridahead`, with a clock that a test sets, or a signal that it sends itself within a step.

    python rigged.py CLOCK_FILE|- SIGNAL:POINT:NTH|- serve …

The file holds seconds to add to the time. The signal comes at the NTH pass of POINT.
"""

import os
import signal
import sys
import time
from functools import partial
from inspect import iscoroutinefunction
from pathlib import Path
from types import SimpleNamespace

from gridahead.cli import main
from gridahead.state.redis_store import RedisStore
from gridahead.streams.desk import notifier
from gridahead.streams.formats import messages
from gridahead.streams.transport import consumer, merge
from gridahead.streams.transport.kafka import KafkaTransport
from gridahead.streams.worker.live_area import LiveArea
from gridahead.streams.worker.records import AreaRecords

LONGEST_POLL_INTERVAL = 2  # seconds, after which a consumer that does not poll leaves its group


def has_output(changes):
    return any(b"forecasts.ham" in change.write.chunks["@head"] for change in changes)


def marks_sent(writes):
    heads = [write.chunks.get("@head") for write in writes]
    return all(head and b"forecasts.ham" not in head for head in heads)


# The method, whether the point lies after it, and which of its calls count.
POINTS = {
    "mid-step": (LiveArea, "apply", True, lambda *_: True),
    "before-write": (AreaRecords, "commit", False, has_output),
    "after-write": (AreaRecords, "commit", True, has_output),
    "after-send": (KafkaTransport, "send", True, bool),
    "after-marking-sent": (RedisStore, "commit", True, marks_sent),
    "before-commit": (KafkaTransport, "acknowledge", True, bool),
}


def set_trap(number, point, nth):
    owner, name, after, counts = POINTS[point]
    method, left = getattr(owner, name), int(nth)

    def passing(is_after, arguments):
        nonlocal left
        if is_after == after and counts(*arguments):
            left -= 1
            if left == 0:
                os.kill(os.getpid(), signal.Signals[number])

    def plain(self, *arguments):
        passing(False, arguments)
        result = method(self, *arguments)
        passing(True, arguments)
        return result

    async def awaited(self, *arguments):
        passing(False, arguments)
        result = await method(self, *arguments)
        passing(True, arguments)
        return result

    setattr(owner, name, awaited if iscoroutinefunction(method) else plain)


if __name__ == "__main__":
    clock, trap = sys.argv.pop(1), sys.argv.pop(1)
    if clock != "-":

        def time_ns():
            return time.time_ns() + int(Path(clock).read_text()) * 10**9

        messages.time = SimpleNamespace(time_ns=time_ns)
    merge.MOST_BUFFERED = 50  # so that a backlog of days makes topics pause and resume
    notifier.REST_SECONDS = 1.0
    patience = {"max_poll_interval_ms": 1000 * LONGEST_POLL_INTERVAL}
    consumer.AIOKafkaConsumer = partial(consumer.AIOKafkaConsumer, **patience)
    if trap != "-":
        set_trap(*trap.split(":"))
    main()
