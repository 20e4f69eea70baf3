from gridahead.streams.formats.messages import Message
from gridahead.streams.formats.wire import Origin
from gridahead.streams.transport.cursor import PAUSE_SECONDS, Anchor, Cursor


def message(offset, value=b"{}", sent=5):
    return Message(Origin("meter", 0, offset), b"north", value, sent, 9)


def resumed():
    """As after a commit that has also passed a transaction's marker, at offset 7."""
    return Cursor(8, Anchor.parse(str(Anchor.of(message(6)))))


def test_the_anchor_is_read_again_but_not_given_again():
    cursor, new = resumed(), message(8)
    assert cursor.step_back() == 6
    assert cursor.advance([message(6), new], 9, 9, 0.0) == [new]
    assert cursor.step_back() == 8


def test_another_message_at_or_after_the_anchor_shows_another_log():
    for found in ([message(6, b"[]")], [message(6, sent=4)], [message(6), message(7)]):
        assert resumed().advance(found, 9, 9, 0.0) is None


def test_an_anchor_that_compaction_has_removed_is_no_fault():
    assert len(resumed().advance([message(8)], 9, 9, 0.0)) == 1


def test_what_follows_a_pause_is_read_again_once():
    (cursor := resumed()).advance([message(6)], 7, 7, 100.0)
    assert not cursor.is_doubtful(100.0 + PAUSE_SECONDS / 2)
    assert cursor.is_doubtful(101.0)
    cursor.step_back()
    assert not cursor.is_doubtful(1000.0)


def test_a_second_reading_that_is_slow_to_reach_the_new_messages_is_not_begun_again():
    (cursor := resumed()).advance([message(6)], 7, 9, 100.0)
    assert not cursor.is_doubtful(1000.0)


def test_only_unread_offsets_count_as_lost():
    assert [cursor.skip_to(10) for cursor in (Cursor(), Cursor(3), Cursor(10))] == [0, 7, 0]


def test_metadata_of_another_program_is_no_anchor():
    assert [Anchor.parse(text) for text in ("", "{}", "6:zz")] == [None] * 3
