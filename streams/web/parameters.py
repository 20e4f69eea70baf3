"""A request's area and query parameters, each checked. A bad one is a 400 with advice."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime
from typing import TypeVar

from aiohttp import web

from ...engine import GridaheadError, check_area_name
from ...engine.core.targets import TARGETS, Target

Choice = TypeVar("Choice", bound=str)


def only(request: web.Request, *known: str) -> None:
    """Refuse any other parameter, and one that is given twice: neither may be ignored."""
    for name in request.query:
        if name not in known:
            allowed = f"the only parameters are {', '.join(known)}" if known else "there are none"
            raise web.HTTPBadRequest(text=f"unknown parameter {name[:40]!r}; {allowed}")
        if len(request.query.getall(name)) > 1:
            raise web.HTTPBadRequest(text=f"{name} is given more than once")


def area(name: str) -> str:
    try:
        check_area_name(name)
    except GridaheadError as error:
        raise web.HTTPNotFound(text=str(error)) from None
    return name


def choice(request: web.Request, name: str, choices: Collection[Choice]) -> Choice | None:
    if (value := request.query.get(name)) is None:
        return None
    for one in choices:
        if one == value:
            return one
    raise web.HTTPBadRequest(text=f"{name} must be one of {', '.join(choices)}")


def target(request: web.Request) -> Target | None:
    return choice(request, "target", TARGETS)


def time(request: web.Request, name: str) -> int | None:
    if name not in request.query:
        return None
    with suppress(ValueError):
        # An offset's plus sign that was not escaped arrives as a space.
        moment = datetime.fromisoformat(re.sub(r" (\d\d:?\d\d)$", r"+\1", request.query[name]))
        if moment.tzinfo:
            return int(moment.timestamp())
    raise web.HTTPBadRequest(text=f"{name} must be a time with an offset, as 2024-07-01T14:00Z")


def day(request: web.Request, name: str, today: date) -> date | None:
    if (text := request.query.get(name)) is None:
        return None
    if text in (words := ("yesterday", "today", "tomorrow")):
        return date.fromordinal(today.toordinal() + words.index(text) - 1)
    with suppress(ValueError):
        if 1970 < (found := date.fromisoformat(text)).year < 2200:
            return found
    raise web.HTTPBadRequest(text=f"{name} must be {', '.join(words)} or a date, as 2025-07-01")


def number(request: web.Request, name: str, default: int, allowed: range) -> int:
    with suppress(ValueError):
        if (found := int(request.query.get(name, default))) in allowed:
            return found
    raise web.HTTPBadRequest(text=f"{name} must be from {allowed[0]} to {allowed[-1]}")
