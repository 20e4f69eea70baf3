"""Tells people of alerts through Apprise. Its URLs hold passwords, and are never shown."""

import logging
import re
from collections.abc import Callable, Iterable
from hashlib import blake2b
from typing import Any

from ...engine import Alert, Config, Forecast, GridaheadError, InvalidSettings
from ...state import Store
from ...state.credentials import conceal, secret
from ..formats.archived import decode_entry
from ..formats.messages import wall_clock
from ..formats.wire import Outgoing
from ..monitoring.metrics import Metrics
from .blocking import Background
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
        store = opened(f"+notify-{blake2b(url.encode(), digest_size=2).hexdigest()}-{number}")
        found.append(Notifier(f"notification {number}", service, store, config, metrics))
    return found


def news(parcel: Parcel, config: Config, grace: float) -> list[Outgoing]:
    """The alerts in `parcel` that somebody should be told of.

    They fire, for the traded target of an area that has reached the present. Of those from before
    the present, and of risks, only the ones that are still open count.
    """
    alerts, issued = [], dict[str, int]()
    if not any(message.topic == "alerts" for message in parcel.messages):
        return []
    for message in parcel.messages:
        if message.topic in ("alerts", "forecasts.ham"):
            entry = decode_entry(message)
            assert isinstance(entry, Alert | Forecast)
            issued[entry.area] = max(entry.issued_at, issued.get(entry.area, 0))
            if isinstance(entry, Alert) and entry.target == parcel.traded.get(entry.area):
                alerts.append((message, entry))
    last = {_spell(alert): alert for _, alert in alerts}

    def is_present(area: str, time: int) -> bool:
        return wall_clock() / 1000 - time <= config.for_area(area).interval_seconds + grace

    def is_news(alert: Alert) -> bool:
        if last[_spell(alert)] is alert:
            return is_present(alert.area, issued[alert.area])
        return alert.kind == "breach" and is_present(alert.area, alert.issued_at)

    return [message for message, alert in alerts if alert.state == "firing" and is_news(alert)]


def _spell(alert: Alert) -> tuple[str | None, ...]:
    return alert.area, alert.kind, alert.side or alert.input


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

    async def _send(self, parcels: list[Parcel]) -> None:
        entries = (decode_entry(message) for one in parcels for message in one.messages)
        oldest = wall_clock() // 1000 - EXPIRES_SECONDS
        unique = {one.id: one for one in entries if isinstance(one, Alert)}
        if not (alerts := [alert for alert in unique.values() if alert.issued_at >= oldest]):
            return
        title, body = bundle(alerts, self._config)

        def send() -> bool:
            return bool(self._service.notify(body, title, "warning", body_format="text"))

        if not await self._thread.run(send):
            raise GridaheadError("its service refused, or could not be reached")
        self._metrics.notifications.inc()


def bundle(alerts: Iterable[Alert], config: Config) -> tuple[str, str]:
    """A title, and a line for each alert, with the most MW first."""
    alerts = sorted(alerts, key=lambda alert: -(alert.mw if alert.mw is not None else float("inf")))
    lines = [describe(alert, config.for_area(alert.area)) for alert in alerts[:MOST_LINES]]
    if len(alerts) > MOST_LINES:
        lines.append(f"and {len(alerts) - MOST_LINES:,} more; see /api/v1/alerts")
    what = f"a {alerts[0].kind} alert" if len(alerts) == 1 else f"{len(alerts):,} alerts"
    # The title names no area, since Apprise does not escape it.
    return f"gridahead: {what}", _inert("\n".join(lines))


def _inert(text: str) -> str:
    """An invisible joiner keeps an area's name from calling a whole chat."""
    return _MENTION.sub("\\g<0>\u2060", text)
