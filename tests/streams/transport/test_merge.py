import random

import pytest

from gridahead.streams.formats.messages import Message
from gridahead.streams.formats.wire import Origin
from gridahead.streams.transport.merge import MOST_BUFFERED, Merge

NOW = 1_000_000


def heard(*partitions):
    merge = Merge(partitions)
    for lane in merge.lanes.values():
        lane.add([], 0, 0)
    return merge


def add(merge, topic, offset, sent, partition=0, end=0):
    message = Message(Origin(topic, partition, offset), None, b"{}", sent, NOW)
    merge.lanes[topic, partition].add([message], offset + 1, end)


def probe(merge, asked, partitions=(0,), **ends):
    for (topic, partition), lane in merge.lanes.items():
        if partition in partitions:
            lane.probed(asked, ends.get(topic, 0))


def take(merge, most=10**6, left_out=()):
    return [(one.origin.topic, one.origin.offset) for one in merge.take(most, 10**9, left_out)]


@pytest.mark.parametrize("seed", range(10))
def test_messages_leave_in_the_order_sent_however_the_lanes_race(seed):
    rng, merge, released = random.Random(seed), heard(0, 1), []
    queues = [
        [(topic, *at, partition) for at in enumerate(sorted(rng.choices(range(1, 60), k=50)))]
        for topic, partition in merge.lanes
    ]
    expected = sorted((one for queue in queues for one in queue), key=lambda one: one[2])
    probe(merge, NOW + 1, (0, 1), meter=50, weather=50, schedule=50)
    while any(queues):
        assert min(merge.settled().values()) == 0
        racing = rng.choice([queue for queue in queues if queue])
        for _ in range(min(len(racing), rng.randint(1, 30))):
            add(merge, *racing.pop(0))
        released += merge.take(10**6, 10**9)
    assert [(m.origin.topic, m.origin.offset, m.sent, m.origin.partition) for m in released] == (
        expected
    )
    assert merge.settled() == {0: NOW + 1, 1: NOW + 1}


def test_a_reading_waits_for_end_offsets_asked_for_after_it_arrived():
    probe(merge := heard(0), NOW - 1)
    add(merge, "meter", 0, 5)
    assert take(merge) == []
    assert merge.wants_probe()
    probe(merge, NOW + 1, meter=1, weather=1)
    assert take(merge) == []
    assert not merge.wants_probe()
    add(merge, "weather", 0, 5)
    assert take(merge) == [("weather", 0), ("meter", 0)]


def test_an_end_offset_that_is_too_low_is_corrected_by_the_fetch():
    add(merge := heard(0), "meter", 0, 9)
    add(merge, "weather", 0, 1, end=2)
    probe(merge, NOW + 1, meter=1, weather=1)
    assert take(merge) == [("weather", 0)]
    add(merge, "weather", 1, 2, end=2)
    assert take(merge) == [("weather", 1), ("meter", 0)]


def test_offsets_that_hold_no_message_do_not_block():
    add(merge := heard(0), "meter", 0, 9)
    probe(merge, NOW + 1, meter=1, weather=40)
    merge.lanes["weather", 0].add([], 40, 40)
    assert take(merge) == [("meter", 0)]


def test_nothing_is_settled_before_a_fetch_has_shown_that_the_offset_exists():
    probe(merge := Merge([0]), NOW)
    assert merge.settled() == {0: 0}


def test_a_partition_that_is_left_out_holds_up_no_other_and_has_no_clock():
    add(merge := heard(0, 1), "meter", 0, 9)
    add(merge, "weather", 0, 1, partition=1)
    probe(merge, NOW + 1, meter=1)
    assert take(merge) == []
    assert take(merge, left_out=[1]) == [("meter", 0)]
    assert merge.settled(left_out=[1]) == {0: NOW + 1}


def test_a_full_topic_asks_for_a_pause_until_half_of_it_is_gone():
    merge = heard(0)
    for offset in range(MOST_BUFFERED):
        add(merge, "meter", offset, 9)
    probe(merge, NOW + 1, meter=MOST_BUFFERED)
    take(merge, MOST_BUFFERED // 2)
    assert merge.lanes["meter", 0].full
    take(merge, 1)
    assert not merge.lanes["meter", 0].full
