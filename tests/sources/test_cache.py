"""What is kept of a backfill."""

import os

import lz4.frame
import pytest

from gridahead.sources.errors import SourceUnavailable
from support.source_mocks import Reply
from support.source_rig import table

SPAN = ("2025-02-20T00:00", "2025-04-10T00:00")


def test_an_interrupted_backfill_goes_on(rig):
    answer = rig.eia.answer
    rig.eia.answer = lambda asked: answer(asked) if len(rig.eia.asked) < 3 else Reply(503)
    with pytest.raises(SourceUnavailable):
        table(rig, "eia:PJM", *SPAN)
    rig.eia.answer, rig.eia.asked = answer, []
    assert table(rig, "eia:PJM", *SPAN)["load"].count() == 49 * 24
    assert [asked.one("start") for asked in rig.eia.asked] == ["2025-04-01T01"]


def test_recent_days_are_read_again(rig):
    for _ in range(2):
        table(rig, "eia:PJM", "2025-06-10T00:00", "2025-06-12T00:00")
    assert len(rig.eia.asked) == 2


@pytest.mark.parametrize(
    "spoil", [lambda path: path.write_bytes(path.read_bytes()[:-9]), lambda p: os.utime(p, (0, 0))]
)
def test_a_damaged_or_old_reply_is_fetched_again(rig, spoil):
    first = table(rig, "eia:PJM", *SPAN)
    spoil(next(rig.cache.iterdir()))
    assert table(rig, "eia:PJM", *SPAN).equals(first)
    assert len(rig.eia.asked) == 3 + 1


def test_a_key_that_a_reply_echoes_is_not_kept(rig):
    table(rig, "eia:PJM", *SPAN)
    kept = [lz4.frame.decompress(path.read_bytes()) for path in rig.cache.iterdir()]
    assert [rig.eia.KEY.encode() in content for content in kept] == [False] * 3


def test_a_cache_that_cannot_be_written_is_done_without(rig):
    rig.cache.write_text("a file in its place")
    assert table(rig, "eia:PJM", *SPAN)["load"].count() == 49 * 24
