"""The two ways to reach a service from outside: through a broker, and by HTTP."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing, suppress
from functools import cache, partial

import aiohttp
import msgspec
from aiokafka.errors import KafkaError, LeaderNotAvailableError
from yarl import URL

from ...engine import InvalidSettings
from ..formats.messages import ServiceUnavailable
from ..formats.wire import InputTopic, Outgoing
from ..settings import read_token
from ..transport.producer import Producer
from ..transport.topics import ensure_topics
from .publish import Send

CONNECT_SECONDS = 20
BROKER_SECONDS = 60  # for one message to be acknowledged
SERVICE_SECONDS = 600  # for one message to be processed, which may take compiling or a wait
BUSY_SECONDS = 300
RETRY_SECONDS = 0.5

log = logging.getLogger(__name__)


class _Refusal(msgspec.Struct):
    reason: str
    item: int | None = None


class _Answer(msgspec.Struct):
    refused: int
    refusals: list[_Refusal]
    warnings: list[str] = []


class _Failure(msgspec.Struct):
    error: str


@asynccontextmanager
async def to_broker(broker: str, prefix: str, partitions: int) -> AsyncIterator[Send]:
    """Sends to the input topics, keyed by area. Missing topics are made with `partitions`."""
    producer = Producer(broker, prefix)

    async def send(topic: InputTopic, area: str, value: bytes) -> None:
        gives_up = time.monotonic() + BROKER_SECONDS
        while (unsent := await producer.send([Outgoing(topic, area, value)])).messages:
            if unsent.is_refused or time.monotonic() >= gives_up:
                failure = f"the broker at {broker} did not take a message"
                raise ServiceUnavailable(f"{failure}: {unsent.cause}")
            await asyncio.sleep(RETRY_SECONDS)
        # A worker merges the topics by timestamp, so the next message needs a later millisecond.
        await asyncio.sleep(0.002)

    with closing(producer):
        async with _within(CONNECT_SECONDS, f"cannot reach the broker at {broker}"):
            await _ready_topics(broker, prefix, partitions)
        yield send


@asynccontextmanager
async def to_service(url: str, refused: Callable[[int, str], None]) -> AsyncIterator[Send]:
    """Posts to an embedded service. `refused` is told how many events it refused, and why."""
    base = _base_url(url)
    service = f"the service at {base.with_user(None).with_query(None)}"
    headers = {"Content-Type": "application/json"}
    if token := read_token():
        base, headers["Authorization"] = base.with_user(None), f"Bearer {token}"
    timeout = aiohttp.ClientTimeout(total=None, sock_connect=CONNECT_SECONDS)

    warn_once = cache(partial(log.warning, "Warning: %s"))

    async def post(topic: InputTopic, value: bytes) -> tuple[int, bytes]:
        address = base / "api/v1" / topic
        request = session.post(address, data=value, headers=headers, allow_redirects=False)
        async with _within(SERVICE_SECONDS, f"cannot reach {service}"), request as response:
            return response.status, await response.read()

    async def send(topic: InputTopic, area: str, value: bytes) -> None:
        gives_up = time.monotonic() + BUSY_SECONDS
        status, body = await post(topic, value)
        while status == 503:  # sending a message again is harmless
            if time.monotonic() >= gives_up:
                raise ServiceUnavailable(f"{service} stayed busy for {BUSY_SECONDS} seconds")
            with suppress(msgspec.DecodeError):
                warn_once(
                    f"waiting for {service}: {msgspec.json.decode(body, type=_Failure).error}"
                )
            await asyncio.sleep(RETRY_SECONDS)
            status, body = await post(topic, value)
        if status == 401:
            raise ServiceUnavailable(f"{service} needs its token in GRIDAHEAD_TOKEN")
        try:
            if status not in (200, 422):
                error = msgspec.json.decode(body, type=_Failure).error
                raise ServiceUnavailable(f"{service} answered {status}: {error}")
            answer = msgspec.json.decode(body, type=_Answer)
        except msgspec.DecodeError:
            message = f"{service} answered {status}, and not as gridahead does; check the URL"
            raise ServiceUnavailable(message) from None
        for warning in answer.warnings:
            warn_once(warning)
        if answer.refusals:
            first = answer.refusals[0]
            when = msgspec.json.decode(value)[first.item or 0]["time"]
            refused(answer.refused, f"area {area!r}, {topic} at {when}: {first.reason}")

    async with aiohttp.ClientSession(timeout=timeout) as session:
        yield send


def _base_url(url: str) -> URL:
    with suppress(ValueError):
        if (base := URL(url)).scheme in ("http", "https") and base.host:
            return base
    raise InvalidSettings("url must be a URL such as http://localhost:8480")


async def _ready_topics(broker: str, prefix: str, partitions: int) -> None:
    while True:
        with suppress(LeaderNotAvailableError):
            await ensure_topics(broker, prefix, partitions)
            return
        await asyncio.sleep(RETRY_SECONDS)


@asynccontextmanager
async def _within(seconds: float, failure: str) -> AsyncIterator[None]:
    """Turns a network's errors, and its silence for `seconds`, into ServiceUnavailable."""
    try:
        async with asyncio.timeout(seconds):
            yield
    except (KafkaError, aiohttp.ClientError, OSError) as error:
        raise ServiceUnavailable(f"{failure}: {str(error) or 'it timed out'}") from None
