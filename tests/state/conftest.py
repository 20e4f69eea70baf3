import asyncio
from uuid import uuid4

import pytest

from gridahead.state import open_store
from support.redis_cluster import RedisCluster
from support.redis_sentinel import RedisSentinel
from support.redis_server import RedisServer


@pytest.fixture
def run():
    """Runs a coroutine to its end, on one loop for the whole test."""
    with asyncio.Runner() as runner:
        yield runner.run


@pytest.fixture(scope="module")
def redis_url(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server.url


@pytest.fixture(scope="session")
def sentinel(tmp_path_factory):
    with RedisSentinel(tmp_path_factory.mktemp("sentinel"), sentinels=1, password="s3cret") as rig:
        yield rig


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    with RedisCluster(tmp_path_factory.mktemp("cluster"), password="s3cret") as rig:
        yield rig


@pytest.fixture
def connect(run):
    """`open_store`, under a prefix of the test's own, and closed afterwards."""
    stores, own = [], uuid4().hex

    def connect(url, prefix="", **options):
        stores.append(open_store(url, own + prefix, **options))
        return stores[-1]

    connect.prefix = own
    yield connect
    for store in stores:
        run(store.close())
