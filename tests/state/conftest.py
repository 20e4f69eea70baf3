import asyncio
from uuid import uuid4

import pytest

from gridahead.state import open_store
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


@pytest.fixture
def connect(run):
    """`open_store`, under a prefix of the test's own, and closed afterwards."""
    stores, own = [], uuid4().hex

    def connect(url, prefix=""):
        stores.append(open_store(url, own + prefix))
        return stores[-1]

    yield connect
    for store in stores:
        run(store.close())
