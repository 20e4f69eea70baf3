import asyncio
import json
from urllib.parse import quote

import pytest
from click.testing import CliRunner
from redis import Redis

from gridahead.cli import main
from gridahead.cli.service.serve import FLAGS
from gridahead.engine import Alert, Area, Config, Forecast, InvalidEvent, Reading, Weather
from gridahead.streams import Service, ServiceSettings, ServiceUnavailable
from gridahead.streams.formats import wire
from gridahead.streams.transport.embedded import EmbeddedTransport
from support.redis_server import RedisServer
from support.servers import Worker

START, HOUR = 1_709_251_200, 3600
READINGS = [Reading(START + hour * HOUR, load=100.0 + hour % 24 + hour % 7) for hour in range(96)]
CONFIG = Config({}, {"model": "naive", "days": 3})


def engine_messages(name, readings):
    area = Area(name, CONFIG.defaults)
    outputs = [output for reading in readings for output in area.handle(reading)]
    return [wire.encode_output(one) for one in outputs if isinstance(one, Forecast | Alert)]


def test_a_program_submits_messages_and_subscribes_to_the_engines_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seen = []

    async def run():
        service = Service(CONFIG, ServiceSettings(database=":memory:", clock="event"))
        service.subscribe(lambda published: seen.extend(published.messages))
        async with service:
            await asyncio.gather(*(service.submit_events("north", [one]) for one in READINGS))
        with pytest.raises(ServiceUnavailable):
            await service.submit_events("north", READINGS)

    asyncio.run(run())
    assert seen == engine_messages("north", READINGS)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", [None, asyncio.CancelledError])
def test_a_transport_that_ends_without_an_error_is_a_failure(monkeypatch, ending):
    async def watch(self):
        if ending:
            raise ending

    async def run():
        async with Service(CONFIG, ServiceSettings(database=":memory:")) as service:
            await service.wait()

    monkeypatch.setattr(EmbeddedTransport, "watch", watch)
    with pytest.raises(ServiceUnavailable, match="has ended"):
        asyncio.run(run())


def test_events_of_no_topic_or_of_two_are_refused_and_an_empty_message_is_no_tombstone():
    async def run():
        async with Service(CONFIG, ServiceSettings(database=":memory:")) as service:
            for events in ([], [READINGS[0], Weather(START, temperature=5.0)]):
                with pytest.raises(InvalidEvent):
                    await service.submit_events("north", events)
            return await service.submit("meter", b"")

    assert "not JSON" in asyncio.run(run()).refusals[0].reason


def test_a_message_waits_while_the_store_is_away(tmp_path):
    async def run(redis):
        async with Service(CONFIG, ServiceSettings(redis=redis.url, clock="event")) as service:
            await service.submit_events("north", READINGS[:2])
            redis.kill()
            pending = asyncio.create_task(service.submit_events("north", READINGS[2:4]))
            while "store" not in service.health.waiting_for:
                await asyncio.sleep(0.01)
            assert not pending.done()
            redis.start()
            assert (await pending).accepted == 2
            return service.latest.forecasts("north")

    with RedisServer(tmp_path) as redis:
        forecasts = asyncio.run(asyncio.wait_for(run(redis), 120))
    assert forecasts == [engine_messages("north", READINGS[:4])[-1].value]


def test_an_emptied_store_stops_the_service_instead_of_starting_an_area_cold(tmp_path):
    async def run(url):
        async with Service(CONFIG, ServiceSettings(redis=url, clock="event")) as service:
            await service.submit_events("north", READINGS[:2])
            with Redis.from_url(url) as redis:
                backup = {key: redis.dump(key) for key in redis.scan_iter()}
                redis.flushall()
                pending = asyncio.create_task(service.submit_events("north", READINGS[2:4]))
                while "state" not in service.health.waiting_for:
                    await asyncio.sleep(0.01)
                assert not pending.done()
                for key, value in backup.items():
                    redis.restore(key, 0, value, replace=True)
            assert (await pending).accepted == 2
            return service.latest.forecasts("north")

    with RedisServer(tmp_path) as server:
        forecasts = asyncio.run(asyncio.wait_for(run(server.url), 120))
    assert forecasts == [engine_messages("north", READINGS[:4])[-1].value]


def test_what_was_answered_over_http_survives_a_kill(tmp_path):
    name = "<b>a/b</b> {ü}"
    route = f"/api/v1/areas/{quote(name, safe='')}"
    flags = ("--model", "naive", "--days", 3, "--clock", "event")
    with Worker(tmp_path, *flags) as worker:
        answer = worker.request("/api/v1/meter", wire.encode_events(name, READINGS[:60]))
        assert answer == (200, {"accepted": 60, "refused": 0, "refusals": []})
        before = worker.request(f"{route}/forecasts")

    with Worker(tmp_path, *flags) as worker:
        assert worker.url.startswith("http://127.0.0.1:")
        assert worker.request(f"{route}/forecasts") == before
        items = json.loads(wire.encode_events(name, READINGS[60:]))
        status, answer = worker.request("/api/v1/meter", [items[0] | {"load": "?"}, *items])
        assert (status, answer["accepted"], answer["refusals"][0]["item"]) == (422, 36, 0)

        expected = [json.loads(sent.value) for sent in engine_messages(name, READINGS)]
        ham = [message for message in expected if message.get("market") == "HAM"]
        days = [message for message in expected if message.get("market") in ("DAM", "WEEK")]
        latest = worker.request(f"{route}/forecasts")[1]["forecasts"]
        assert latest == [days[-3], ham[-1], *days[-2:]]
        alerts = [message for message in expected if "kind" in message]
        assert alerts[-1] in worker.request(f"{route}/alerts")[1]["alerts"]

        assert worker.request("/api/v1/areas") == (200, {"areas": [name]})
        assert len(worker.request("/api/v1/dead-letters")[1]["dead_letters"]) == 1
        assert worker.request("/api/v1/areas/nowhere/alerts")[0] == 404
        assert worker.request("/api/v1/meter", b" " * (wire.MOST_BYTES + 2))[0] == 413
        assert worker.request("/healthz")[0] == 200
        assert worker.metric("gridahead_forecast_actual_mw_total", area=name, market="DAM") > 0
        assert worker.metric("gridahead_step_seconds_count") == 1
        assert worker.terminate() == 0


def test_every_setting_has_a_flag_that_states_its_default():
    defaults = ServiceSettings()
    assert tuple(FLAGS) == defaults.__struct_fields__
    for name, (_, _, text) in FLAGS.items():
        assert getattr(defaults, name) is None or f"[default: {getattr(defaults, name)}]" in text


@pytest.mark.parametrize(
    ("table", "variables", "flags", "cause"),
    [
        ("grase = 1", {}, [], "did you mean 'grace'"),
        ("port = 'web'", {}, [], "at `port`"),
        ("grace = 1", {"GRIDAHEAD_GRACE": "-1"}, [], "at `grace`"),
        ("", {"GRIDAHEAD_PREFIX": "fine"}, ["--prefix", "a b"], "prefix must be"),
        ("", {}, ["--broker", "kafka://127.0.0.1:1"], "broker needs redis"),
        ("", {}, ["--broker", "127.0.0.1:1"], "such as kafka://"),
    ],
)
def test_a_bad_setting_is_named_wherever_it_was_given(tmp_path, table, variables, flags, cause):
    (config := tmp_path / "gridahead.toml").write_text(f"[service]\n{table}\n")
    result = CliRunner().invoke(main, ["serve", "--config", str(config), *flags], env=variables)
    assert result.exit_code == 1
    assert cause in result.output
