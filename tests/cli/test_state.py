import asyncio
import json
import struct

import pytest
from click.testing import CliRunner

from gridahead.batch import events, read_table
from gridahead.cli import main
from gridahead.engine import AreaSettings, Config
from gridahead.state import StoredArea, Write, encoding, export_file, open_store
from gridahead.streams.client.publish import publish
from gridahead.streams.formats.messages import Message
from gridahead.streams.formats.wire import Origin, decode_events
from gridahead.streams.settings import ServiceSettings
from gridahead.streams.worker.live_area import LiveArea
from support.areas import assert_same_state
from support.redis_server import RedisServer
from support.tables import saved, simulated_table


def state(*arguments, status=0, input=None):
    result = CliRunner().invoke(
        main, ["state", *map(str, arguments)], input, catch_exceptions=False
    )
    assert result.exit_code == status, result.output
    return result.output


def on_store(method, argument, url="gridahead.db"):
    async def call():
        store = open_store(url)
        try:
            return await getattr(store, method)(argument)
        finally:
            await store.close()

    return asyncio.run(call())


def overwrite(area, chunks):
    assert on_store("commit", [Write(area, on_store("read", area).version, chunks)]) == [True]


@pytest.fixture(autouse=True)
def history(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = saved(tmp_path / "h.csv", simulated_table(20), simulated_table(20, "south", seed=1))
    state("warm", file, "--jobs", 1)
    return file


def test_a_warmed_area_equals_one_that_was_fed(history):
    state("warm", history, "--replace", "--jobs", 2)
    settings = AreaSettings()
    fed = LiveArea("north", settings, None, ServiceSettings())

    async def send(topic, area, value):
        message = Message(Origin(topic), None, value, 1_800_000_000_000, 1_800_000_000_000)
        assert fed.apply(message, decode_events(topic, value, None).events) == []

    rows = read_table([history], Config({})).areas["north"]
    asyncio.run(publish([("north", events(rows, settings))], send))
    warmed = StoredArea("north", settings, on_store("read", "north"))
    assert_same_state(warmed.area, fed.stored.area)
    assert (warmed.version, warmed.outbox) == (2, [])


def test_state_is_not_overwritten_unasked(history):
    state("export", "backup")
    assert "--replace" in state("warm", history, status=1)
    assert "--replace" in state("import", "backup", status=1)
    assert "--replace" in state("export", "backup", status=1)
    assert on_store("read", "north").version == 1


def test_show_lists_and_details_areas():
    assert [line.split()[:3] for line in state("show").splitlines()[1:]] == [
        ["north", "ok", "blend"],
        ["south", "ok", "blend"],
    ]
    assert json.loads(state("show", "north", "--format=json"))["watermark"].startswith(
        "2024-03-21T00:00"
    )
    assert "parts.load.blend.slow" in state("show", "north")
    assert "no state for area 'west'" in state("show", "west", status=1)
    assert "no other.db" in state("show", "--database", "other.db", status=1)


def test_reset_says_what_goes_and_asks():
    changed = ("--series", "orders")
    assert json.loads(state("show", "north", "--format=json", *changed))["status"] == "refused"
    assert "the blend model" in state("reset", "north", *changed, input="n\n", status=1)
    assert on_store("read", "north").version == 1
    state("reset", "north", *changed, "--yes")
    facts = json.loads(state("show", "north", "--format=json", *changed))
    assert (facts["status"], facts["watermark"][:10]) == ("ok", "2024-03-21")
    state("reset", "south", "--everything", "--yes")
    assert json.loads(state("show", "south", "--format=json"))["watermark"] is None


def test_state_moves_between_sqlite_and_redis(tmp_path):
    state("export", "first")
    with RedisServer(tmp_path) as redis:
        state("import", "first", "--redis", redis.url)
        state("export", "second", "--redis", redis.url)
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()
    state("import", "second", "south", "--database", "other.db")
    assert on_store("areas", None, "other.db") == ["south"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda good: good[:-12], "cut short"),
        (lambda good: good[:-20] + bytes([good[-20] ^ 1]) + good[-19:], "checksum"),
        (lambda good: good + b"x", "past its end"),
        (lambda good: b"time,load\n", "not written by"),
        (lambda good: export_file.MAGIC + struct.pack("<H", 2), "upgrade gridahead"),
        (lambda good: export_file.MAGIC + struct.pack("<HIQ", 1, 2**32 - 1, 0), "over 512 MB"),
    ],
)
def test_a_bad_file_imports_nothing(tmp_path, spoil, cause):
    state("export", file := tmp_path / "backup")
    file.write_bytes(spoil(file.read_bytes()))
    assert cause in state("import", file, "--database", "other.db", status=1)
    assert on_store("areas", None, "other.db") == []


def test_a_newer_record_is_never_overwritten(history):
    state("export", "backup")
    overwrite("south", {encoding.HEAD: encoding.MAGIC + struct.pack("<H", encoding.FORMAT + 1)})
    for arguments in (
        ("warm", history, "--replace"),
        ("import", "backup", "--replace"),
        ("reset", "south", "--everything", "--yes"),
    ):
        assert "upgrade gridahead" in state(*arguments, status=1)
    assert [on_store("read", area).version for area in ("north", "south")] == [1, 2]


def test_a_damaged_area_is_shown_and_left_out_of_an_export():
    overwrite("south", {"load.blend.weights": b"?"})
    assert [facts["status"] for facts in json.loads(state("show", "--format=json"))] == [
        "ok",
        "damaged",
    ]
    assert "Exported 1 area " in state("export", "backup", status=1)
