import json
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from uuid import uuid4

import pytest
from click.testing import CliRunner

from gridahead.cli import main
from gridahead.streams.client import senders
from gridahead.streams.transport.topics import partition_of
from support.servers import Worker, read_topic, running_broker
from support.tables import saved, simulated_table

TAKEN = b'{"accepted": 1, "refused": 0, "refusals": []}'


def feed(*arguments):
    return CliRunner().invoke(main, ["feed", *map(str, arguments)])


@pytest.fixture
def day(tmp_path):
    return saved(tmp_path / "day.csv", simulated_table(1))


@pytest.fixture
def unanswered():
    """A socket of our own, which refuses connections until it listens."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield bound


@contextmanager
def scripted_server(*answers):
    """Gives each (status, body) in turn, and the last from then on."""
    paths = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            status, body = answers[min(len(paths), len(answers) - 1)]
            paths.append(self.path)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", paths
        finally:
            server.shutdown()


def test_a_broker_gets_arrays_keyed_by_area_with_the_weather_first(tmp_path):
    areas, prefix = ("north", "東京"), uuid4().hex
    file = saved(tmp_path / "load.csv", *(simulated_table(30, area) for area in areas))
    with running_broker(tmp_path) as broker:
        result = feed(file, "--broker", broker, "--prefix", prefix, "--partitions", 3)
        assert result.exit_code == 0, result.output
        records = [r for t in ("meter", "weather") for r in read_topic(broker, f"{prefix}.{t}")]
    assert "1,440 meter, 1,440 weather and 0 schedule events for 2 areas" in result.output
    for area in areas:
        own = sorted((r for r in records if r.key == area.encode()), key=lambda r: r.timestamp)
        assert {record.partition for record in own} == {partition_of(area, 3)}
        assert len({record.timestamp for record in own}) == len(own) < 15
        weather = read = 0
        for record in own:
            count = len(json.loads(record.value))
            if record.topic.endswith("weather"):
                weather += count
            else:
                read += count
                assert weather >= min(read + 72, 720)
            assert weather - read < 24 * 14
        assert weather == read == 720


def test_an_embedded_service_takes_a_file_and_its_refusals_are_shown(tmp_path):
    good = saved(tmp_path / "good.csv", simulated_table(3).assign(station="airport"))
    stray = saved(tmp_path / "stray.csv", simulated_table(1, "south").assign(station="pier"))
    options = ("--clock", "event", "--model", "naive", "--stations", "airport=1")
    with Worker(tmp_path, *options, "--weather-wait", 0) as worker:
        taken, refused = feed(good, "--url", worker.url), feed(stray, "--url", worker.url)
        forecasts = worker.request("/api/v1/areas/north/forecasts")[1]["forecasts"]
        lost = feed(good, "--url", worker.url + "/elsewhere")
    assert taken.exit_code == 0, taken.output
    assert max(forecast["issued_at"] for forecast in forecasts) == "2024-03-04T00:00:00Z"
    assert refused.exit_code == lost.exit_code == 1
    assert "area 'south', weather at 2024-03-01T00:00:00Z: station 'pier'" in refused.stderr
    assert "refused 24 of them" in refused.stderr
    assert "answered 404" in lost.stderr


def test_a_busy_service_is_waited_for(day, monkeypatch):
    monkeypatch.setattr(senders, "RETRY_SECONDS", 0.01)
    with scripted_server((503, b""), (503, b""), (200, TAKEN)) as (url, paths):
        assert feed(day, "--url", url).exit_code == 0
    assert paths == 3 * ["/api/v1/weather"] + ["/api/v1/meter"]


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (409, b'{"error": "this worker takes its input from Kafka"}', "409: this worker takes"),
        (200, b"<html>", "not as gridahead does"),
        (503, b'{"error": "too many messages"}', "stayed busy"),
    ],
)
def test_a_server_that_will_not_take_events_is_an_error(day, monkeypatch, status, body, cause):
    monkeypatch.setattr(senders, "BUSY_SECONDS", 0)
    with scripted_server((status, body)) as (url, _):
        result = feed(day, "--url", url)
    assert result.exit_code == 1
    assert cause in result.stderr


@pytest.mark.parametrize(("flag", "start"), [("--broker", "kafka://"), ("--url", "http://me:pw9@")])
def test_an_unreachable_address_is_named_in_one_line(day, unanswered, flag, start):
    address = f"127.0.0.1:{unanswered.getsockname()[1]}"
    result = feed(day, flag, start + address)
    assert result.exit_code == 1
    _, line = result.stderr.splitlines()
    assert line.startswith("Error: cannot reach")
    assert address in line
    assert "pw9" not in line


def test_a_silent_broker_is_given_up_on(day, unanswered, monkeypatch):
    monkeypatch.setattr(senders, "CONNECT_SECONDS", 0.2)
    unanswered.listen()
    result = feed(day, "--broker", f"kafka://127.0.0.1:{unanswered.getsockname()[1]}")
    assert result.exit_code == 1
    assert "timed out" in result.stderr


@pytest.mark.parametrize(
    ("flags", "hint"),
    [
        ([], "either --broker or --url"),
        (["--broker", "x", "--url", "y"], "either --broker or --url"),
        (["--broker", "no scheme"], "kafka://localhost:9092"),
        (["--url", "no scheme"], "http://localhost:8480"),
    ],
)
def test_the_destination_must_be_one_url(day, flags, hint):
    result = feed(day, *flags)
    assert result.exit_code != 0
    assert hint in result.stderr
