import math

import numpy as np
import pytest
from msgspec.structs import replace

from gridahead.engine import Area, AreaSettings, IncompatibleState, Reading, Weather
from gridahead.state import CorruptState, NewerFormat, Record, StoredArea, encoding
from gridahead.state.encoding import HEAD

SETTINGS = AreaSettings(model="naive", timezone="Europe/Paris")
START = 1_704_067_200  # 2024-01-01


def step(area, hours, level=100):
    for hour in hours:
        time = START + 3600 * hour
        area.handle(Weather(time + 86_400, temperature=hour % 11))
        area.handle(Reading(time, level + 20 * math.sin(hour / 3.8)))


def apply(record, write):
    """What a store would hold after `write`."""
    assert write.expected_version == (record.version if record else 0)
    chunks = {**(record.chunks if record else {}), **write.chunks}
    return Record(write.expected_version + 1, {k: v for k, v in chunks.items() if v is not None})


def save(stored, record=None):
    record = apply(record, stored.prepare())
    stored.committed()
    return record


def saved(hours=30, name="a", level=100):
    stored = StoredArea(name, SETTINGS, None)
    step(stored.area, range(hours), level)
    return stored, save(stored)


def assert_same_state(one, other):
    np.testing.assert_equal(one.snapshot(), other.snapshot())


@pytest.mark.parametrize("kind", ["redis", "sqlite"])
def test_an_area_reopened_again_and_again_equals_one_left_alone(kind, redis_url, connect, run):
    store = connect(redis_url if kind == "redis" else ":memory:")
    alone = Area("a", SETTINGS)
    for first in range(0, 24 * 70, 24 * 7):
        stored = StoredArea("a", SETTINGS, run(store.read("a")))
        for hours in (range(first, first + 1), range(first + 1, first + 24 * 7)):
            step(alone, hours)
            step(stored.area, hours)
            assert run(store.commit([stored.prepare(3)])) == [True]
            stored.committed()
    record = run(store.read("a"))
    assert_same_state(StoredArea("a", SETTINGS, record).area, alone)
    assert stored.version == record.version == 20
    assert stored.nbytes == sum(map(len, record.chunks.values()))
    assert run(store.areas(3)) == ["a"]


def test_the_outbox_and_marks_are_saved_with_the_state():
    stored, record = saved()
    stored.outbox += [b"\0first", b"second"]
    stored.marks["meter/0"] = 2**62
    record = save(stored, record)
    opened = StoredArea("a", SETTINGS, record)
    assert (opened.outbox, opened.marks) == ([b"\0first", b"second"], {"meter/0": 2**62})
    assert encoding.decode_head(record.chunks[HEAD]).watermark == START + 30 * 3600


def test_unchanged_chunks_are_not_written():
    stored, record = saved()
    assert list(stored.prepare().chunks) == [HEAD]
    assert list(StoredArea("a", SETTINGS, record).prepare().chunks) == [HEAD]
    step(stored.area, [30])
    assert all(record.chunks.get(name) != new for name, new in stored.prepare().chunks.items())


def test_changes_are_offered_again_until_they_are_committed():
    stored, record = saved()
    step(stored.area, range(30, 60))
    stored.prepare()
    step(stored.area, [60])
    assert_same_state(StoredArea("a", SETTINGS, save(stored, record)).area, stored.area)


def test_steps_taken_during_a_commit_go_into_the_next():
    stored, record = saved()
    write = stored.prepare()
    step(stored.area, range(30, 60))
    record = apply(record, write)
    stored.committed()
    assert StoredArea("a", SETTINGS, record).area.watermark == START + 30 * 3600
    assert_same_state(StoredArea("a", SETTINGS, save(stored, record)).area, stored.area)


def assert_corrupt(chunks):
    with pytest.raises(CorruptState, match="area 'a'"):
        StoredArea("a", SETTINGS, Record(1, chunks))


def test_a_missing_cut_or_flipped_chunk_is_noticed():
    chunks = saved(3)[1].chunks
    for name, chunk in chunks.items():
        assert_corrupt({key: value for key, value in chunks.items() if key != name})
        for length in (0, 9, 14, len(chunk) - 1):
            assert_corrupt(chunks | {name: chunk[:length]})
        for i in (0, 8, 12, 13, len(chunk) - 1):
            assert_corrupt(chunks | {name: chunk[:i] + bytes([chunk[i] ^ 1]) + chunk[i + 1 :]})


@pytest.mark.parametrize("source", [{"hours": 29}, {"name": "b", "level": 200}])
def test_a_stale_or_foreign_chunk_is_noticed(source):
    chunks, others = saved()[1].chunks, saved(**source)[1].chunks
    different = [name for name in others if others[name] != chunks.get(name)]
    assert len(different) > 1
    for name in different:
        assert_corrupt(chunks | {name: others[name]})


def test_swapped_chunks_and_another_areas_record_are_noticed():
    chunks = saved()[1].chunks
    one, other, *_ = chunks
    assert_corrupt(chunks | {one: chunks[other], other: chunks[one]})
    assert_corrupt(saved(name="b")[1].chunks)


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as later_release:
        later_release.setattr(encoding, "FORMAT", encoding.FORMAT + 1)
        _, record = saved()
    with pytest.raises(NewerFormat, match="upgrade gridahead"):
        StoredArea("a", SETTINGS, Record(1, record.chunks | {"new kind": b"?"}))


@pytest.mark.parametrize("change", [{"timezone": "Asia/Kolkata"}, {"timezone": "UTC"}])
def test_settings_that_do_not_fit_are_named(change):
    with pytest.raises(IncompatibleState, match=f"{next(iter(change))} was .* and is now"):
        StoredArea("a", replace(SETTINGS, **change), saved()[1])


def test_a_harmless_change_of_settings_keeps_the_state():
    stored, record = saved()
    opened = StoredArea("a", replace(SETTINGS, tolerance=0.05), record)
    assert_same_state(opened.area, stored.area)
    assert encoding.decode_head(opened.prepare().chunks[HEAD]).settings["tolerance"] == 0.05


@pytest.mark.parametrize("dtype", ["f8", "f4", ">i8", "u8", "?", "c16"])
@pytest.mark.parametrize("shape", [(), (0,), (2, 0), (3,), (2, 3, 4)])
def test_arrays_keep_their_type_and_shape(dtype, shape):
    array = np.arange(math.prod(shape)).reshape(shape).astype(dtype)
    chunk, checksum = encoding.encode_array("x", array)
    assert encoding.encode_array("x", array, unless=checksum) is None
    np.testing.assert_array_equal(encoding.decode_array("x", chunk)[0], array, strict=True)


@pytest.mark.parametrize("side", [3, 100])
def test_an_array_in_another_order_is_saved_in_c_order(side):
    array = np.arange(side * side).reshape(side, side).T
    assert encoding.encode_array("x", array) == encoding.encode_array("x", array.copy(order="C"))


def test_objects_cannot_be_saved():
    with pytest.raises(TypeError, match="only numbers"):
        encoding.encode_array("x", np.array([object()]))
