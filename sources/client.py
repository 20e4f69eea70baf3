"""Asks one outside service over HTTP: paced, with timeouts, a few retries and a limit on size."""

import asyncio
import logging
import os
import random
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import NamedTuple

import aiohttp
from yarl import URL

from ..engine import InvalidSettings
from ..state.credentials import conceal, redacted, secret
from .cache import Cache
from .errors import SourceRefused, SourceUnavailable
from .pacing import Limit, Pacer
from .replies.errors import BadReply, ErrorReply
from .replies.series import Series

CONNECT_SECONDS, REPLY_SECONDS = 10.0, 90.0
MOST_BYTES = 64_000_000  # of one reply, unpacked
TRIES = 3
FIRST_PAUSE = 1.0  # seconds, doubled at each try
LONGEST_PAUSE = 86_400.0  # that a service can ask for
MOST_FRESH = 2_000  # replies kept in memory until they expire
SHORTEST_KEY = 16  # characters; a shorter one could also be a part of the data
CONTACT = "GRIDAHEAD_CONTACT"

log = logging.getLogger(__name__)

Parse = Callable[[bytes], list[Series]]


@dataclass(frozen=True)
class Provider:
    """What is the same for every request to one service."""

    name: str  # as in `sources`
    title: str
    credit: str  # to be shown wherever its data is; {month} stands for the present one
    link: str
    limits: Sequence[Limit]
    key_header: str | None = None
    needs_key: bool = False
    wants_contact: bool = False  # its terms ask for a way to reach the user
    # For its free tier, which is its own host with no key.
    notice: str | None = None
    paid_limits: Sequence[Limit] | None = None  # in place of `limits`, outside that tier
    # The pause in seconds after a 429 with this body and no Retry-After.
    pause_after: Callable[[bytes], float] = lambda body: 60.0

    def variable(self, ending: str) -> str:
        return f"GRIDAHEAD_{self.name.upper().replace('-', '_')}_{ending}"


@dataclass(frozen=True)
class Request:
    """`parse` raises BadReply for what it cannot use."""

    url: str
    parse: Parse
    query: Sequence[tuple[str, str]] = field(default_factory=tuple)
    weight: float = 1.0  # against the service's limits
    is_settled: bool = False  # the reply will hardly change, and may be cached
    may_be_absent: bool = False  # a 404 then means no data


class _Fresh(NamedTuple):
    content: bytes
    expires: float  # Unix seconds
    modified: str | None


class Client:
    """One request at a time. The variable for its URL replaces each request's scheme and host."""

    def __init__(self, provider: Provider) -> None:
        self.provider, self._cache = provider, Cache()
        self.key = secret(provider.variable("KEY")) if provider.key_header else None
        if provider.needs_key and not self.key:
            raise InvalidSettings(f"{provider.title} needs a key in {provider.variable('KEY')}")
        self.own_host = _own_host(provider.variable("URL"))
        is_free = not (self.key or self.own_host)
        self.notice = provider.notice if is_free else None
        if provider.wants_contact and is_free and not os.environ.get(CONTACT):
            self.notice = (
                f"{provider.title} asks who is calling: put an email address in {CONTACT}."
            )
        self._is_deprecated = False
        limits = provider.limits if is_free else provider.paid_limits or provider.limits
        self._pacer, self._turn = Pacer(provider.title, limits), asyncio.Lock()
        self._fresh: dict[URL, _Fresh] = {}
        self._session: aiohttp.ClientSession | None = None

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def get(self, request: Request) -> list[Series]:
        """Raises SourceUnavailable or SourceRefused."""
        return (await self.read(request))[1]

    async def read(self, request: Request) -> tuple[bytes, list[Series]]:
        """As `get`, with the reply itself."""
        url = URL(request.url).with_query(list(request.query))
        if own := self.own_host:
            url = own.with_path(own.path.rstrip("/") + url.path).with_query(url.query)
        # Two hosts of one service may share a path, and then the user's own host too.
        address = f"{URL(request.url).host} {url.with_user(None)}"
        async with self._turn:
            if request.is_settled and (content := self._cache.get(address)) is not None:
                with suppress(BadReply):
                    return content, await asyncio.to_thread(request.parse, content)
            content, found = await self._get_patiently(url, request)
        if request.is_settled and found:
            self._store(address, content)
        return content, found

    def _store(self, address: str, content: bytes) -> None:
        """Without the key, which a reply may echo."""
        if self.key and (key := self.key.encode()) in content:
            if len(key) < SHORTEST_KEY:
                return
            content = content.replace(key, b"")
        self._cache.put(address, content)

    async def _get_patiently(self, url: URL, request: Request) -> tuple[bytes, list[Series]]:
        if (fresh := self._fresh.get(url)) and time.time() < fresh.expires:
            return fresh.content, request.parse(fresh.content)
        for attempt in range(TRIES):
            await self._pacer.admit(request.weight)
            try:
                content = await self._download(url, request)
                return content, await asyncio.to_thread(request.parse, content) if content else []
            except (SourceUnavailable, BadReply) as error:  # a 200 can hold an error, or be cut off
                self._fresh.pop(url, None)
                if attempt == TRIES - 1:
                    raise SourceUnavailable(self._cause(error)) from None
                self._pacer.pause(FIRST_PAUSE * 2**attempt * random.uniform(1, 1.25))
        raise AssertionError

    async def _download(self, url: URL, request: Request) -> bytes:
        """No bytes if there is no data."""
        fresh, headers = self._fresh.get(url), {}
        if fresh and fresh.modified:
            headers["If-Modified-Since"] = fresh.modified
        try:
            # A redirect could lead the key to another host.
            async with self._open().get(url, headers=headers, allow_redirects=False) as reply:
                content = await self._read(reply)
        except (aiohttp.ClientError, OSError) as error:
            raise SourceUnavailable(_network_fault(error)) from None
        if reply.status == 304 and fresh:
            content = fresh.content
        elif reply.status == 404 and request.may_be_absent:
            return b""
        elif reply.status not in (200, 203):
            raise self._failure(reply, content, request.parse)
        elif not content:
            raise SourceUnavailable("its reply is empty")
        if reply.status == 203 and not self._is_deprecated:
            self._is_deprecated = True
            log.warning("%s marks this version of its API as deprecated", self.provider.title)
        if not request.is_settled:
            self._keep(url, content, reply.headers, fresh)
        return content

    async def _read(self, reply: aiohttp.ClientResponse) -> bytes:
        content = bytearray()
        async for chunk in reply.content.iter_chunked(2**16):
            content += chunk
            if max(len(content), reply.content_length or 0) > MOST_BYTES:
                raise SourceRefused(self._cause(f"its reply is over {MOST_BYTES:,} bytes"))
        return bytes(content)

    def _keep(
        self, url: URL, content: bytes, headers: Mapping[str, str], old: _Fresh | None
    ) -> None:
        """Only a service that says when its reply expires is asked whether it has changed."""
        self._fresh.pop(url, None)
        if expires := _moment(headers.get("Expires")):
            # By the service's own clock, since ours may differ.
            lasts = min(expires - (_moment(headers.get("Date")) or time.time()), LONGEST_PAUSE)
            modified = headers.get("Last-Modified") or (old and old.modified)
            self._fresh[url] = _Fresh(content, time.time() + lasts, modified or None)
        while len(self._fresh) > MOST_FRESH:
            del self._fresh[next(iter(self._fresh))]

    def _failure(self, reply: aiohttp.ClientResponse, content: bytes, parse: Parse) -> Exception:
        said = f"it answered {reply.status}"
        try:
            parse(content)
        except ErrorReply as error:
            said += f": {error}"
        except BadReply:
            pass  # a body that is not understood is not shown: it may echo the key
        if (asked := _retry_after(reply.headers)) is not None or reply.status == 429:
            pause = self.provider.pause_after(content) if asked is None else asked
            self._pacer.pause(min(pause, LONGEST_PAUSE))
        if reply.status in (408, 429) or reply.status >= 500:
            return SourceUnavailable(said)
        if reply.status in (401, 403) and self.provider.key_header:
            said += f"; check {self.provider.variable('KEY')}"
        return SourceRefused(self._cause(said))

    def _cause(self, error: Exception | str) -> str:
        return redacted(f"{self.provider.title}: {error}")

    def _open(self) -> aiohttp.ClientSession:
        if self._session is None:
            contact = os.environ.get(CONTACT, "")
            agent = f"gridahead/{version('gridahead')} {''.join(filter(str.isprintable, contact))}"
            headers = {"User-Agent": agent.strip()}
            if self.key and self.provider.key_header:
                headers[self.provider.key_header] = self.key
            timeout = aiohttp.ClientTimeout(total=REPLY_SECONDS, sock_connect=CONNECT_SECONDS)
            # The user's proxy is for outside services, and not for a host of their own.
            self._session = aiohttp.ClientSession(
                headers=headers, timeout=timeout, trust_env=not self.own_host
            )
        return self._session


def _own_host(variable: str) -> URL | None:
    if not (text := os.environ.get(variable)):
        return None
    with suppress(ValueError):
        if (url := URL(text)).scheme in ("http", "https") and url.host and not url.query:
            conceal(url.password)
            return url
    raise InvalidSettings(f"{variable} must be a URL such as http://localhost:8080")


def _network_fault(error: Exception) -> str:
    if isinstance(error, aiohttp.ClientConnectorError):
        return f"cannot reach {error.host}: {error.strerror or type(error).__name__}"
    return "it timed out" if isinstance(error, TimeoutError) else type(error).__name__


def _retry_after(headers: Mapping[str, str]) -> float | None:
    if (text := headers.get("Retry-After", "").strip()).isascii() and text.isdigit():
        return float(text)
    when = _moment(text)
    return when and max(when - (_moment(headers.get("Date")) or time.time()), 0.0)


def _moment(text: str | None) -> float | None:
    with suppress(ValueError, TypeError):
        return parsedate_to_datetime(text or "").timestamp()
    return None
