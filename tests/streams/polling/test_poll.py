"""`gridahead poll` feeds a Kafka worker, and `gridahead forecast` fetches its weather."""

import csv
import io
import time

import pytest
from click.testing import CliRunner

from gridahead.cli import main
from gridahead.engine.core.outputs import iso
from support.cluster import Cluster
from support.redis_server import RedisServer
from support.servers import Worker, running_broker
from support.source_mocks import DAY, HOUR, OpenMeteoMock, SmardMock, warmth


def test_poll_backfills_a_workers_area_through_the_topics(tmp_path):
    (tmp_path / "a.toml").write_text('[areas.de]\nsources = ["smard:DE"]\nmodel = "naive"\n')
    with running_broker(tmp_path) as broker, RedisServer(tmp_path) as redis, SmardMock() as smard:
        flags = (*Cluster(broker, redis.url, tmp_path).flags, "--redis", redis.url)
        flags += ("--config", "a.toml", "--backfill-days", 5)
        variables = smard.variables | {"GRIDAHEAD_CACHE": str(tmp_path)}
        with (
            Worker(tmp_path, *flags, ready=False, variables=variables) as worker,
            Worker(tmp_path, *flags, ready=False, variables=variables, subcommand="poll") as poller,
        ):
            last, name = time.time() - 3 * HOUR, "gridahead_last_reading_timestamp_seconds"
            worker.until(lambda: worker.metric(name, target="load") > last, "the history")
            assert (
                worker.request("/api/v1/areas/de/bid?day=today")[1]["timezone"] == "Europe/Berlin"
            )
            assert poller.metric("gridahead_source_up", area="de", source="smard:DE") == 1
            assert (poller.request("/healthz")[0], poller.terminate()) == (200, 0)
            assert worker.metric("gridahead_dead_letters_total") == 0


def test_forecast_fetches_the_weather_for_a_meter_file(tmp_path):
    def load(start):
        return 100 - 3 * warmth(start)

    end = int(time.time()) // HOUR * HOUR - HOUR
    rows = (f"{iso(start)},{load(start)}\n" for start in range(end - 40 * DAY, end, HOUR))
    (file := tmp_path / "meter.csv").write_text("time,load\n" + "".join(rows))
    words = ["forecast", str(file), "--day", "tomorrow", "--latitude", "52", "--longitude", "9"]
    with OpenMeteoMock() as weather:
        variables = weather.variables | {"GRIDAHEAD_CACHE": str(tmp_path)}
        done = CliRunner().invoke(main, [*words, "--sources", "open-meteo"], env=variables)
    assert done.exit_code == 0, done.output
    assert "Open-Meteo.com" in done.stderr
    assert "missing_weather" not in done.stderr
    tomorrow = (int(time.time()) // DAY + 1) * DAY
    forecasts = [float(row["forecast"]) for row in csv.DictReader(io.StringIO(done.stdout))]
    expected = [load(start) for start in range(tomorrow, tomorrow + DAY, HOUR)]
    assert forecasts == pytest.approx(expected, rel=0.06)
