"""An embedded service and its routes, in the test's own process."""

import asyncio
from contextlib import AsyncExitStack, contextmanager

import aiohttp

from gridahead.engine import Config
from gridahead.streams import Service, ServiceSettings, listening
from gridahead.streams.web.access import Access


class Site:
    """An embedded service on loopback, under the rules for one that listens on `host`."""

    def __init__(self, run, stack):
        self.run, self._stack = run, stack

    def start(self, host="127.0.0.1", **settings):
        async def enter():
            service = ServiceSettings(database=":memory:", clock="event", port=0, **settings)
            config = Config({"areas": {"listed": {}}}, {"model": "naive"})
            self.service = await self._stack.enter_async_context(Service(config, service))
            self.url = await self._stack.enter_async_context(listening(self.service, Access(host)))

        self.run(enter())

    def request(self, path, headers=None, body=None):
        async def send():
            method = "GET" if body is None else "POST"
            async with aiohttp.request(method, self.url + path, headers=headers, data=body) as got:
                self.headers, self.text = got.headers, await got.text()
                return got.status

        return self.run(send())

    def post(self, body, headers=None):
        return self.request("/api/v1/meter", headers, body)


@contextmanager
def running_site():
    with asyncio.Runner() as runner:
        stack = AsyncExitStack()
        yield Site(runner.run, stack)
        runner.run(stack.aclose())
