"""Tells people of alerts through Apprise. Its URLs hold passwords, and are never shown."""

import logging
import re
from collections.abc import Callable, Iterable
from typing import Any

from ...engine import Alert, Config, GridaheadError, InvalidSettings
from ...state import Store
from ...state.credentials import conceal, secret
from ..formats.archived import decode_entry
from ..formats.messages import wall_clock
from ..monitoring.metrics import Metrics
from .blocking import Background
from .news import still_true
from .spool import Parcel, Spool
from .wording import describe

GATHER_SECONDS = 3.0  # for the rest of a burst
REST_SECONDS = 30.0  # at least, between two notifications to one address
MOST_LINES = 20
EXPIRES_SECONDS = 86_400  # after which an alert that could not be sent is no longer worth it
MOST_ADDRESSES = 20

_MENTION = re.compile(r"@(?=everyone|here|channel|all|room)|<(?=[@!#])")  # in chats

log = logging.getLogger(__name__)


def notifiers(opened: Callable[[str], Store], config: Config, metrics: Metrics) -> list["Notifier"]:
    """One for each URL in GRIDAHEAD_NOTIFY. `opened` gives a store by the end of its prefix."""
    if not (text := secret("GRIDAHEAD_NOTIFY")):
        return []
    from apprise import Apprise

    for name in ("apprise", "urllib3"):  # their messages quote parts of the URL
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    urls = list(dict.fromkeys(re.split(r"[\s,]+(?=[A-Za-z][\w+.-]*://)", text.strip(", "))))
    if len(urls) > MOST_ADDRESSES:
        raise InvalidSettings(f"GRIDAHEAD_NOTIFY may hold at most {MOST_ADDRESSES} URLs")
    found = []
    for number, url in enumerate(urls, 1):
        conceal(url)
        if not (service := Apprise()).add(url):
            raise InvalidSettings(
                f"URL {number} of GRIDAHEAD_NOTIFY is not one that Apprise knows, such as "
                "json://HOST/PATH or mailto://USER:PASSWORD@HOST"
            )
        store = opened(f"+notify-{number}")
        found.append(Notifier(f"notification {number}", service, store, config, metrics))
    return found


class Notifier:
    """Each address has its own spool, so that its outage neither holds nor repeats another's."""

    def __init__(
        self, name: str, service: Any, store: Store, config: Config, metrics: Metrics
    ) -> None:
        self.spool = Spool(name, store, self._send, metrics, GATHER_SECONDS, REST_SECONDS)
        self._service, self._config, self._metrics = service, config, metrics
        self._thread = Background("notifier")

    def close(self) -> None:
        self._thread.close()

    async def run(self) -> None:
        await self.spool.run()

    async def _send(self, parcels: list[Parcel]) -> bool:
        entries = (decode_entry(message) for one in parcels for message in one.messages)
        oldest = wall_clock() // 1000 - EXPIRES_SECONDS
        alerts = still_true(one for one in entries if isinstance(one, Alert))
        if not (alerts := [alert for alert in alerts if alert.issued_at >= oldest]):
            return False
        title, body = bundle(alerts, self._config)

        def send() -> bool:
            return bool(self._service.notify(body, title, "warning", body_format="text"))

        if not await self._thread.run(send):
            raise GridaheadError("its service refused, or could not be reached")
        self._metrics.notifications.inc()
        return True


def bundle(alerts: Iterable[Alert], config: Config) -> tuple[str, str]:
    """A title, and a line for each alert, with the most MW first."""
    alerts = sorted(alerts, key=lambda alert: -(alert.mw if alert.mw is not None else float("inf")))
    now = wall_clock() // 1000
    lines = [describe(alert, config.for_area(alert.area), now) for alert in alerts[:MOST_LINES]]
    if len(alerts) > MOST_LINES:
        lines.append(f"and {len(alerts) - MOST_LINES:,} more; see /api/v1/alerts")
    what = f"a {alerts[0].kind} alert" if len(alerts) == 1 else f"{len(alerts):,} alerts"
    # The title names no area, since Apprise does not escape it.
    return f"gridahead: {what}", _inert("\n".join(lines))


def _inert(text: str) -> str:
    """An invisible joiner keeps an area's name from calling a whole chat."""
    return _MENTION.sub("\\g<0>\u2060", text)
