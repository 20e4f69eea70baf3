"""Asks for a reply that comes in pages."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace

from .client import Client, Request
from .errors import SourceUnavailable
from .replies.errors import BadReply
from .replies.series import Series

MOST_PAGES = 20  # a request is for a month, which should fit in one


async def paged(
    client: Client,
    request: Request,
    next_offset: Callable[[bytes, int], int | None],
    parse_pages: Callable[[Sequence[bytes]], list[Series]],
) -> list[Series]:
    """`next_offset` is given a page and its `offset`, and gives None if that is the last."""
    pages: list[bytes] = []
    offset: int | None = 0
    try:
        while offset is not None:
            if len(pages) == MOST_PAGES:
                raise BadReply(f"its reply has over {MOST_PAGES} pages")
            query = [*request.query, ("offset", str(offset))]
            content, found = await client.read(replace(request, query=query))
            offset = next_offset(content, offset)
            if offset is None and not pages:
                return found
            pages.append(content)
        return await asyncio.to_thread(parse_pages, pages)
    except BadReply as error:
        raise SourceUnavailable(f"{client.provider.title}: {error}") from None
