import pytest

from support.cluster import Trial
from support.redis_server import RedisServer
from support.servers import running_broker


@pytest.fixture
def redis(tmp_path):
    with RedisServer(tmp_path) as server:
        yield server


@pytest.fixture
def broker(tmp_path):
    with running_broker(tmp_path) as url:
        yield url


@pytest.fixture
def trial(broker, redis, tmp_path):
    return Trial(broker, redis, tmp_path, "event")
