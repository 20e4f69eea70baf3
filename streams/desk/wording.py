"""An alert in a trader's words."""

from datetime import datetime

from ...engine import Alert, AreaSettings
from ...engine.core.targets import TRAITS
from ...engine.core.zones import time_zone


def describe(alert: Alert, settings: AreaSettings, now: int = 0) -> str:
    """One line, with the area, the side, the MW and the local time.

    It gives no order to trade for an interval that has begun by `now`.
    """
    when = f"{datetime.fromtimestamp(alert.time, time_zone(settings.timezone)):%a %d %b %H:%M %Z}"
    subject = f"{alert.area}, {TRAITS[alert.target].label}"
    if alert.state == "resolved":
        return f"{subject}: the {alert.kind} alert ({alert.side or alert.input}) is over at {when}"
    mw, named = _mw(alert.mw or 0.0), (f"{name} {_mw(mw)}" for name, mw in alert.members.items())
    most = f" (most from {', '.join(named)})" * bool(alert.members)
    cost = f", at a cost of {alert.cost:,.0f}" if alert.cost else ""
    if alert.kind == "risk" and alert.time <= now:
        return f"{subject}: a breach has been likely since {when}, {alert.side} by {mw} then{most}"
    if alert.kind == "risk":
        trade = "buy" if alert.side == "short" else "sell"
        chance = f"{alert.probability or 0:.0%} likely"
        return f"{subject}: a breach at {when} is {chance}, {alert.side}; {trade} {mw}{most}"
    if alert.kind == "breach":
        return f"{subject}: breach at {when}, {alert.side} by {mw}{cost}{most}"
    if alert.kind == "stale":
        return f"{subject}: the {alert.input} input is stale since {when}"
    return f"{subject}: the readings have jumped by a factor of {alert.factor or 0:.3g} at {when}"


def _mw(size: float) -> str:
    return f"{size:,.0f} MW" if size >= 100 else f"{size:.3g} MW"
