"""The archive's tables, in SQL that SQLite and PostgreSQL both take. Times are Unix seconds."""

from ...engine import POINT_FIELDS, Alert
from ...engine.core.targets import TARGETS
from .entries import TERMS

FORMAT = 1
MARKETS = ("HAM", "DAM", "WEEK")
# Conditions that hold for every row. They let a primary key serve a range of times.
ANY_TARGET = f"target IN {tuple(TARGETS)}"
ANY_MARKET = f"market IN {MARKETS}"

# In the order of `Outcome.prices`.
PRICES = ("price_short", "price_short_beyond", "price_long", "price_long_beyond", "price")
ALERT_FIELDS = Alert.__struct_fields__


def _numbers(*names: str) -> str:
    return ", ".join(f"{name} DOUBLE PRECISION" for name in names)


TABLES = {
    "about": "format INTEGER NOT NULL",
    "areas": """
        area TEXT PRIMARY KEY, traded TEXT, timezone TEXT NOT NULL, settings TEXT NOT NULL""",
    "forecasts": f"""
        area TEXT, target TEXT, market TEXT, time BIGINT, issued_at BIGINT,
        lead INTEGER NOT NULL, horizon TEXT, model TEXT NOT NULL, quality TEXT NOT NULL,
        {_numbers(*POINT_FIELDS)},
        PRIMARY KEY (area, target, market, time, issued_at)""",
    "readings": f"""
        area TEXT, target TEXT, time BIGINT, fault TEXT, breach TEXT, revised_at BIGINT,
        is_closed INTEGER NOT NULL DEFAULT 0,
        {_numbers("actual", "first_actual", "naive", "base_forecast", "position", "cost", *PRICES)},
        PRIMARY KEY (area, target, time)""",
    "positions": f"""
        area TEXT, time BIGINT, known_at BIGINT, is_firm INTEGER NOT NULL DEFAULT 1,
        {_numbers(*TERMS)},
        PRIMARY KEY (area, time, known_at)""",
    "alerts": f"""
        area TEXT, id TEXT, target TEXT NOT NULL, kind TEXT NOT NULL, state TEXT NOT NULL,
        time BIGINT NOT NULL, issued_at BIGINT NOT NULL, since BIGINT NOT NULL,
        side TEXT, input TEXT, revision INTEGER, {_numbers("probability", "mw", "cost", "factor")},
        members TEXT, number BIGINT NOT NULL, is_open INTEGER NOT NULL,
        PRIMARY KEY (area, id)""",
}
INDEXES = {
    "alerts_by_time": "alerts (area, issued_at)",
    "alerts_of_all": "alerts (issued_at)",
    "open_alerts": "alerts (area) WHERE is_open = 1",
}
