"""Real processes: a broker over TCP, Redis, `gridahead serve`, `feed` and `backtest`."""

import asyncio
import csv
import json
import subprocess

import msgspec
import pandas as pd
import pytest
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from gridahead.engine import POINT_FIELDS, Alert, Area, Config, Forecast, InvalidSettings, Reading
from gridahead.streams.demo.simulation import PLACES, Simulation
from gridahead.streams.formats import wire
from gridahead.streams.settings import broker_addresses
from gridahead.streams.transport.topics import ensure_topics, partition_of
from support.cluster import PARTITIONS, Cluster
from support.data import real_data
from support.producers import librdkafka
from support.redis_server import RedisServer
from support.servers import GRIDAHEAD, produce, running_broker

START, HOUR = 1_707_955_200, 3600  # 2024-02-15; Austin's and Lyon's clocks change in March
VICTORIA = '[defaults]\ntimezone = "Australia/Melbourne"\ncountry = "AU"\nsubdivision = "VIC"\n'


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("servers")
    with running_broker(folder) as broker, RedisServer(folder) as redis:
        yield broker, redis.url


@pytest.fixture
def cluster(servers, tmp_path):
    return Cluster(*servers, tmp_path)


def run(*arguments):
    done = subprocess.run([*GRIDAHEAD, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def sheet(path, numbers):
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return [
        {name: (float(cell) if name in numbers else cell) if cell else None for name, cell in row}
        for row in map(dict.items, rows)
    ]


def assert_stream_equals_backtest(cluster, file, settings):
    """Returns the rows of forecasts.csv and alerts.csv."""
    (config := cluster.folder / "gridahead.toml").write_text(settings)
    run("backtest", file, "--config", config, "--out", cluster.folder, "--jobs", 1)
    with cluster.worker("--config", config) as worker:
        run("feed", file, "--config", config, *cluster.flags)
        sent = len(cluster.records(*wire.INPUT_TOPICS))
        worker.until(lambda: worker.metric("gridahead_messages_received_total") == sent, "the end")
        assert worker.terminate() == 0, worker.log

    def by_area(rows):
        return sorted(rows, key=lambda row: (row["area"], row.get("market") == "HAM"))

    forecasts = sheet(cluster.folder / "forecasts.csv", ("lead", *POINT_FIELDS))
    streamed = [
        {name: message[name] for name in ("area", "target", "market", "issued_at")} | point
        for message in cluster.output("forecasts.ham", "forecasts.dam")
        for point in message["points"]
    ]
    assert by_area(streamed) == by_area(forecasts)
    alerts = sheet(cluster.folder / "alerts.csv", ("probability", "mw", "cost", "revision"))
    sent = (row | {"schema": 1, "members": json.loads(row["members"] or "{}")} for row in alerts)
    assert by_area(cluster.output("alerts")) == by_area(sent)
    assert cluster.output("dead-letters") == []
    return forecasts, alerts


def dam_lengths(forecasts):
    table = pd.DataFrame(forecasts).query("market == 'DAM'")
    return table.groupby(["area", "target", "issued_at"]).size().value_counts().to_dict()


@pytest.mark.slow
def test_sixty_simulated_days_through_kafka_equal_the_backtest(cluster):
    rows, settings = [], ""
    for place, dated in ((PLACES[1], True), (PLACES[2], False)):
        simulation = Simulation(place)
        settings += f'[areas.{place.name}]\ntimezone = "{place.timezone}"\n'
        settings += f'country = "{place.country}"\n'
        settings += f"latitude = {place.latitude}\nlongitude = {place.longitude}\n"
        for hour in range(60 * 24):
            time = START + hour * HOUR
            events = [simulation.weather(time)]
            if not 500 <= hour < 505:  # a gap in the readings
                events.append(simulation.reading(time))
            if dated and hour % 24 == 0:
                events += simulation.weather_forecast(time)
            rows += msgspec.json.decode(wire.encode_events(place.name, events))
    table = pd.DataFrame(rows).fillna({"issued_at": ""})
    table = table.groupby(["area", "time", "issued_at"]).first().reset_index()
    table.to_csv(file := cluster.folder / "simulated.csv", index=False)

    forecasts, alerts = assert_stream_equals_backtest(cluster, file, settings)
    assert dam_lengths(forecasts) == {24: 4 * 59, 23: 4}  # Austin has three targets
    assert {"risk", "breach"} <= {alert["kind"] for alert in alerts}


@pytest.mark.slow
def test_sixty_days_of_victoria_through_kafka_equal_the_backtest(cluster):
    table = pd.read_csv(real_data("hourly/au_victoria.csv.gz"), dtype=str)
    days = table[(table["time"] >= "2014-03-01") & (table["time"] < "2014-04-30")]
    days.to_csv(file := cluster.folder / "victoria.csv", index=False)

    forecasts, alerts = assert_stream_equals_backtest(cluster, file, VICTORIA)
    assert dam_lengths(forecasts) == {24: 59, 25: 1}
    assert alerts


@pytest.mark.slow
def test_workers_share_the_areas_and_outlive_bad_messages_and_each_other(cluster):
    config = Config({}, {"model": "naive"})
    areas = [f"area-{number}" for number in range(8)]
    readings = [Reading(START + hour * HOUR, load=100.0 + hour % 7) for hour in range(36)]
    expected = {}
    for name in areas:
        area = Area(name, config.defaults)
        outputs = [output for reading in readings for output in area.handle(reading)]
        for output in outputs:
            if isinstance(output, Forecast | Alert):
                expected[output.id] = wire.encode_output(output).value

    def records(first, last):
        return [
            cluster.record("meter", name, wire.encode_events(name, reading))
            for reading in readings[first:last]
            for name in areas
        ]

    def ham_sent(*workers):
        name = "gridahead_messages_sent_total"
        return sum(worker.metric(name, topic="forecasts.ham") for worker in workers)

    strays = records(0, 1)
    for name, record in zip(areas, strays, strict=True):
        record.update(key=None, partition=(partition_of(name, PARTITIONS) + 1) % PARTITIONS)
    bad = [
        cluster.record("meter", "area-0", b"\xff{"),
        cluster.record("weather", "area-0", None),
        cluster.record("meter", "area-0", wire.encode_events("area-1", readings[0])),
    ]
    with cluster.worker("--model", "naive") as first:
        produce(cluster.broker, bad + strays)
        first.until(lambda: ham_sent(first) == 8, "the keyless readings")
        assert first.request("/api/v1/meter", [])[0] == 409
        produce(cluster.broker, records(1, 12))
        with cluster.worker("--model", "naive") as second:
            produce(cluster.broker, records(12, 24))
            second.until(lambda: ham_sent(first, second) >= 8 * 24, "both workers")
            owned = [worker.metric("gridahead_areas") for worker in (first, second)]
            assert sum(owned) == 8
            assert min(owned) > 0
            first.kill()
            produce(cluster.broker, records(24, 36))
            second.until(lambda: last_readings(second, areas) == {readings[-1].time}, "a takeover")
            second.until(lambda: second.metric("gridahead_lag_messages") == 0, "no lag")
            assert second.terminate() == 0

    sent = cluster.records("forecasts.ham", "forecasts.dam", "alerts")
    assert {record.value for record in sent} == set(expected.values())
    assert all(json.loads(record.value)["area"] == record.key.decode() for record in sent)
    letters = {letter["id"]: letter for letter in cluster.output("dead-letters")}
    assert sorted(letter["origin"]["topic"] for letter in letters.values()) == ["meter"] * 2


def test_librdkafkas_batches_are_read_in_each_codec(cluster):
    codecs = ("gzip", "snappy", "lz4", "zstd")
    with cluster.worker("--model", "naive") as worker:
        for codec in codecs:
            readings = [Reading(START + hour * HOUR, load=100.0 + hour) for hour in range(24)]
            record = cluster.record("meter", codec, wire.encode_events(codec, readings))
            librdkafka(cluster.broker, **{"compression.type": codec})([record])
        worker.until(lambda: last_readings(worker, codecs) == {readings[-1].time}, "the readings")


def last_readings(worker, areas):
    return {worker.metric("gridahead_last_reading_timestamp_seconds", area=a) for a in areas}


def test_input_topics_with_unequal_partitions_are_refused(cluster):
    async def start():
        admin = AIOKafkaAdminClient(bootstrap_servers=broker_addresses(cluster.broker))
        await admin.start()
        topics = (("meter", 2), ("weather", 3))
        await admin.create_topics([NewTopic(f"{cluster.prefix}.{t}", n, 1) for t, n in topics])
        await admin.close()
        await ensure_topics(cluster.broker, cluster.prefix, PARTITIONS)

    with pytest.raises(InvalidSettings, match=r"weather has 3.*meter has 2"):
        asyncio.run(start())
