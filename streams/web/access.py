"""Who may use the HTTP routes."""

import hashlib
import hmac
import re
from base64 import b64decode
from collections.abc import Mapping
from ipaddress import ip_address

from aiohttp import web

from ...engine import InvalidSettings
from ..settings import read_token

# Basic makes a browser ask for the token, and then send it with all of a page's requests.
CHALLENGE = 'Basic realm="gridahead"'


class Access:
    """The rules for a service that listens on `host`. Raises InvalidSettings if it is unsafe."""

    def __init__(self, host: str) -> None:
        self._loopback = _is_loopback(host)
        token = read_token()
        if not token and not self._loopback:
            raise InvalidSettings(
                f"host {host!r} is not loopback, so the HTTP routes need a token: "
                "set GRIDAHEAD_TOKEN or GRIDAHEAD_TOKEN_FILE"
            )
        self._digest = _digest(token.encode()) if token else None

    def check_site(self, headers: Mapping[str, str]) -> None:
        """Refuse what a page of another site makes a browser send, directly or by DNS rebinding."""
        host, origin = headers.get("Host", "").lower(), headers.get("Origin")
        if self._loopback:
            name = re.fullmatch(r"(?:\[(.+)\]|([^:]+))(?::[0-9]+)?", host)
            if not name or not _is_loopback(name[1] or name[2]):
                raise web.HTTPForbidden(text="the Host header must be localhost or its address")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            raise web.HTTPForbidden(text="requests from another Origin are refused")

    def admits(self, headers: Mapping[str, str]) -> bool:
        """Whether the request has the token, as a bearer or as any user's password."""
        if self._digest is None:
            return True
        scheme, _, text = headers.get("Authorization", "").partition(" ")
        given = text.strip().encode(errors="replace")
        if scheme.lower() == "basic":
            try:
                given = b64decode(given, validate=True).partition(b":")[2]
            except ValueError:
                return False
        elif scheme.lower() != "bearer":
            return False
        return hmac.compare_digest(_digest(given), self._digest)


def _digest(token: bytes) -> bytes:
    """Digests are of one length, so comparing them does not give away the token's."""
    return hashlib.sha256(token).digest()


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
