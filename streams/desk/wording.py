"""An alert in a trader's words."""

from datetime import datetime

from ...engine import Alert, AreaSettings
from ...engine.core.zones import time_zone

_TARGETS = {"pv": "PV", "net_load": "net load"}


def describe(alert: Alert, settings: AreaSettings, now: int = 0) -> str:
    """One line, with the area, the side, the MW and the local time.

    It gives no order to trade for an interval that has begun by `now`.
    """
    when = f"{datetime.fromtimestamp(alert.time, time_zone(settings.timezone)):%a %d %b %H:%M %Z}"
    subject = f"{alert.area}, {_TARGETS.get(alert.target, alert.target)}"
    if alert.state == "resolved":
        return f"{subject}: the {alert.kind} alert ({alert.side or alert.input}) is over at {when}"
    size = alert.mw or 0.0
    mw = f"{size:,.0f} MW" if size >= 100 else f"{size:.3g} MW"
    cost = f", at a cost of {alert.cost:,.0f}" if alert.cost else ""
    if alert.kind == "risk" and alert.time <= now:
        return f"{subject}: a breach has been likely since {when}, {alert.side} by {mw} then"
    if alert.kind == "risk":
        trade = "buy" if alert.side == "short" else "sell"
        chance = f"{alert.probability or 0:.0%} likely"
        return f"{subject}: a breach at {when} is {chance}, {alert.side}; {trade} {mw}"
    if alert.kind == "breach":
        return f"{subject}: breach at {when}, {alert.side} by {mw}{cost}"
    if alert.kind == "stale":
        return f"{subject}: the {alert.input} input is stale since {when}"
    return f"{subject}: the readings have jumped by a factor of {alert.factor or 0:.3g} at {when}"
