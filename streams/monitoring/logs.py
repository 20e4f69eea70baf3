"""The log: one JSON object a line, or text on a terminal. No record can forge another."""

import json
import logging
import sys
from datetime import UTC, datetime
from typing import Any

from ...state.credentials import redacted

LONGEST_TEXT = 8_000  # characters of one field
REPEAT_SECONDS = 60.0

# Whatever else a record holds was given as `extra`.
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}


def configure(level: str = "info", form: str = "auto") -> None:
    """Log to stderr. Libraries stay at warning or above: below that they print whole requests."""
    as_text = form == "text" or (form == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(TextFormatter() if as_text else JsonFormatter())
    handler.addFilter(RepeatFilter())
    number = logging.getLevelNamesMapping()[level.upper()]
    logging.basicConfig(level=max(number, logging.WARNING), handlers=[handler], force=True)
    logging.getLogger("gridahead").setLevel(number)
    logging.captureWarnings(True)


class RepeatFilter(logging.Filter):
    """Passes each of a library's messages once a minute. An outage makes a hundred a second."""

    def __init__(self) -> None:
        super().__init__()
        self._heard: set[tuple[str, str]] = set()
        self._since = 0.0

    def filter(self, record: logging.LogRecord) -> bool:
        if record.name.startswith("gridahead"):
            return True
        if abs(record.created - self._since) >= REPEAT_SECONDS:
            self._heard, self._since = set(), record.created
        message = (record.name, str(record.msg))  # without its arguments
        new = message not in self._heard
        self._heard.add(message)
        return new


class JsonFormatter(logging.Formatter):
    """One JSON object for each record."""

    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(_fields(self, record))


class TextFormatter(logging.Formatter):
    """A record for a person at a terminal."""

    def format(self, record: logging.LogRecord) -> str:
        fields = _fields(self, record)
        trace = fields.pop("exception", "").splitlines()
        time, level, logger, message = map(fields.pop, ("time", "level", "logger", "message"))
        extras = "".join(f" {name}={value!r}" for name, value in fields.items())
        head = f"{time} {level.upper()} {logger}: {message}{extras}"
        return "\n    ".join(map(_escaped, [head, *trace]))


def _fields(formatter: logging.Formatter, record: logging.LogRecord) -> dict[str, Any]:
    time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
    fields: dict[str, Any] = {
        "time": time.replace("+00:00", "Z"),
        "level": record.levelname.lower(),
        "logger": record.name,
        "message": _text(record.getMessage()),
    }
    if record.exc_info:
        fields["exception"] = _text(formatter.formatException(record.exc_info))
    for name, value in vars(record).items():
        if name not in _STANDARD:
            fields.setdefault(name, value if isinstance(value, int | None) else _text(str(value)))
    return fields


def _text(text: str) -> str:
    text, half = redacted(text), LONGEST_TEXT // 2
    return text if len(text) <= LONGEST_TEXT else f"{text[:half]}…{text[-half:]}"


def _escaped(line: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in line)
