"""Kafka and Redis behind TLS, client certificates and passwords."""

import asyncio
import os
import subprocess

import pytest
from aiokafka.errors import KafkaError

from gridahead.engine import InvalidSettings
from gridahead.state import StoreUnavailable, open_store
from gridahead.streams import ServiceSettings
from gridahead.streams.transport.security import client_options
from gridahead.streams.transport.topics import ensure_topics
from support.fronts import Authority, front
from support.redis_server import RedisServer
from support.servers import GRIDAHEAD, Worker, free_port, running_broker

USER, PASSWORD, REDIS_PASSWORD = "forecaster", "kafka-s3cret", "redis/s3cret@#"
LOGIN = {"GRIDAHEAD_KAFKA_USERNAME": USER, "GRIDAHEAD_KAFKA_PASSWORD": PASSWORD}


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))


@pytest.fixture(scope="module")
def broker(tmp_path_factory, authority):
    port = free_port()
    with (
        running_broker(tmp_path_factory.mktemp("broker"), advertised_port=port) as url,
        front(int(url.rpartition(":")[2]), authority.server(), (USER, PASSWORD), port),
    ):
        yield f"kafkas://127.0.0.1:{port}"


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis"), password=REDIS_PASSWORD) as server:
        yield server


@pytest.fixture
def variables(monkeypatch):
    return lambda values: [monkeypatch.setenv(name, value) for name, value in values.items()]


def ping(url):
    async def run():
        store = open_store(url)
        try:
            await store.ping()
        finally:
            await store.close()

    asyncio.run(run())


def test_feed_and_serve_work_through_tls_and_log_no_secret(tmp_path, authority, broker, redis):
    (mounted := tmp_path / "password").write_text(REDIS_PASSWORD + "\n")
    secrets = LOGIN | {"GRIDAHEAD_REDIS_PASSWORD_FILE": str(mounted)}
    secrets |= authority.variables("GRIDAHEAD_KAFKA") | authority.variables("GRIDAHEAD_REDIS")
    rows = (f"2024-03-01T{hour:02}:00Z,north,{100 + hour}\n" for hour in range(6))
    (table := tmp_path / "load.csv").write_text("time,area,load\n" + "".join(rows))
    flags = ("--broker", broker, "--partitions", "1", "--model", "naive")
    with front(redis.port, authority.server()) as port:
        serving = ("--redis", f"rediss://127.0.0.1:{port}", "--log-level", "debug")
        with Worker(tmp_path, *flags, *serving, "--clock", "event", variables=secrets) as worker:
            subprocess.run(
                [*GRIDAHEAD, "feed", table, *flags], env=os.environ | secrets, check=True
            )
            sent = "gridahead_messages_sent_total"
            worker.until(lambda: worker.metric(sent, topic="forecasts.ham") >= 6, "forecasts")
    assert "s3cret" not in worker.log


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "scram-sha-512"])
def test_each_mechanism_takes_only_the_right_password(variables, authority, broker, mechanism):
    variables(LOGIN | authority.variables("GRIDAHEAD_KAFKA"))
    variables({"GRIDAHEAD_KAFKA_MECHANISM": mechanism})
    assert asyncio.run(ensure_topics(broker, "sasl", 2)) == 2
    variables({"GRIDAHEAD_KAFKA_PASSWORD": "another-s3cret"})
    with pytest.raises(KafkaError, match="wrong user or password") as caught:
        asyncio.run(ensure_topics(broker, "sasl", 2))
    assert "s3cret" not in str(caught.value)


def test_a_broker_of_an_unknown_authority_is_not_trusted(variables, broker):
    variables(LOGIN)
    with pytest.raises(KafkaError, match="certificate verify failed"):
        asyncio.run(ensure_topics(broker, "untrusted", 1))


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("other.test", {}, "mismatch"),
        ("127.0.0.1", {"GRIDAHEAD_REDIS_CA_FILE": ""}, "certificate verify failed"),
        (
            "127.0.0.1",
            {"GRIDAHEAD_REDIS_CERT_FILE": "", "GRIDAHEAD_REDIS_KEY_FILE": ""},
            "Redis at",
        ),
        ("127.0.0.1", {"GRIDAHEAD_REDIS_PASSWORD": "another-s3cret"}, "password"),
    ],
)
def test_redis_needs_every_part_to_be_right(variables, authority, redis, name, change, cause):
    variables(authority.variables("GRIDAHEAD_REDIS") | {"GRIDAHEAD_REDIS_PASSWORD": REDIS_PASSWORD})
    with front(redis.port, authority.server()) as port:
        ping(f"rediss://127.0.0.1:{port}")
    variables(change)
    with (
        front(redis.port, authority.server(name)) as port,
        pytest.raises(StoreUnavailable, match=cause) as caught,
    ):
        ping(f"rediss://127.0.0.1:{port}")
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize(
    ("scheme", "values", "cause"),
    [
        ("kafka", {"CA_FILE": "ca.pem"}, "needs a kafkas:// URL"),
        ("kafkas", {"CA_FILE": "missing.pem"}, "cannot use GRIDAHEAD_KAFKA_CA_FILE"),
        ("kafkas", {"CERT_FILE": __file__}, "must hold a PEM certificate"),
        ("kafkas", {"KEY_FILE": "key.pem"}, "needs GRIDAHEAD_KAFKA_CERT_FILE"),
        ("kafka", {"PASSWORD": "s3cret"}, "SASL needs"),
        ("kafka", {"PASSWORD": "s3cret", "PASSWORD_FILE": "file"}, "not both"),
        ("kafka", {"PASSWORD_FILE": "s3cret"}, "cannot read GRIDAHEAD_KAFKA_PASSWORD_FILE"),
        ("kafka", {"PASSWORD_FILE": os.devnull}, "must hold 1 to"),
        ("kafka", {"USERNAME": "u", "PASSWORD": "s3cret", "MECHANISM": "SCRAM-256"}, "SHA-256"),
    ],
)
def test_unusable_credentials_are_refused_before_connecting(variables, scheme, values, cause):
    variables({f"GRIDAHEAD_KAFKA_{name}": value for name, value in values.items()})
    with pytest.raises(InvalidSettings, match=cause) as caught:
        client_options(f"{scheme}://127.0.0.1:1")
    assert "s3cret" not in str(caught.value)


def test_a_password_in_a_url_is_never_shown():
    assert "s3cret" not in repr(ServiceSettings(redis="redis://:s3cret@127.0.0.1"))
    for refused in (
        lambda: ServiceSettings(broker="kafka://me:s3cret@127.0.0.1"),
        lambda: open_store("redis://127.0.0.1?pasword=s3cret"),
    ):
        with pytest.raises(InvalidSettings) as caught:
            refused()
        assert "s3cret" not in str(caught.value)
