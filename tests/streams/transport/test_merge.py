import random

import pytest

from gridahead.streams.formats.messages import Message
from gridahead.streams.formats.wire import INPUT_TOPICS, Origin
from gridahead.streams.transport.merge import MOST_BUFFERED, Merge

NOW = 1_000_000


def message(topic, offset, sent, arrived=NOW):
    return Message(Origin(topic, 0, offset), None, b"{}", sent, arrived)


def ends(**known):
    return dict.fromkeys(INPUT_TOPICS, 0) | known


def take(merge, most=10**6):
    return [(taken.origin.topic, taken.origin.offset) for taken in merge.take(most, 10**9)]


@pytest.mark.parametrize("seed", range(10))
def test_messages_leave_in_the_order_sent_however_the_topics_race(seed):
    rng = random.Random(seed)
    topics = {
        topic: [message(topic, *at) for at in enumerate(sorted(rng.choices(range(1, 60), k=50)))]
        for topic in INPUT_TOPICS
    }
    expected = sorted(
        (one for topic in INPUT_TOPICS for one in topics[topic]), key=lambda m: m.sent
    )
    merge, released = Merge(), []
    merge.probed(NOW + 1, dict.fromkeys(INPUT_TOPICS, 50))
    while any(topics.values()):
        assert merge.settled is None
        racing = rng.choice([queue for queue in topics.values() if queue])
        for _ in range(min(len(racing), rng.randint(1, 30))):
            merge.add(racing.pop(0))
        released += merge.take(10**6, 10**9)
    assert released == expected
    assert merge.settled == NOW + 1


def test_a_reading_waits_for_end_offsets_asked_for_after_it_arrived():
    merge = Merge()
    merge.probed(NOW - 1, ends())
    merge.add(message("meter", 0, 5))
    assert take(merge) == []
    assert merge.wants_probe
    merge.probed(NOW + 1, ends(meter=1, weather=1))
    assert take(merge) == []
    assert not merge.wants_probe
    merge.add(message("weather", 0, 5))
    assert take(merge) == [("weather", 0), ("meter", 0)]


def test_an_end_offset_that_is_too_low_is_corrected_by_the_fetch():
    merge = Merge()
    merge.add(message("meter", 0, 9))
    merge.add(message("weather", 0, 1), end=2)
    merge.probed(NOW + 1, ends(meter=1, weather=1))
    assert take(merge) == [("weather", 0)]
    merge.add(message("weather", 1, 2), end=2)
    assert take(merge) == [("weather", 1), ("meter", 0)]


def test_offsets_that_hold_no_message_do_not_block():
    merge = Merge()
    merge.add(message("meter", 0, 9))
    merge.probed(NOW + 1, ends(meter=1, weather=40))
    merge.skip_to("weather", 40)
    assert take(merge) == [("meter", 0)]


def test_a_full_topic_asks_for_a_pause_until_half_of_it_is_gone():
    merge = Merge()
    for offset in range(MOST_BUFFERED):
        merge.add(message("meter", offset, 9))
    merge.probed(NOW + 1, ends(meter=MOST_BUFFERED))
    take(merge, MOST_BUFFERED // 2)
    assert merge.lanes["meter"].full
    take(merge, 1)
    assert not merge.lanes["meter"].full
