"""Outside services on loopback. Their values are simulated, in the shapes of recorded replies.

Each checks every request against its service's documented rules, and fails the test on a breach.
"""

import gzip
import json
import math
import re
import threading
import time
from datetime import UTC, date, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

from gridahead.engine.core.zones import time_zone

HOUR, DAY = 3600, 86_400
BERLIN = time_zone("Europe/Berlin")


class Asked(NamedTuple):
    path: str
    query: dict  # each name's values, in a list
    headers: dict  # by lower-case name
    at: float  # on the monotonic clock

    def one(self, name):
        (value,) = self.query[name]
        return value


class Reply(NamedTuple):
    status: int = 200
    body: object = b""  # bytes, or what JSON can hold
    headers: tuple = ()


class Mock:
    """Use it in a `with`. `variables` point gridahead at it, and `now` gives its time.

    It gives the `scripted` replies first, and `outage` for as long as that is set.
    """

    VARIABLE = "GRIDAHEAD_TEST_URL"

    def __init__(self, now=time.time):
        self.now, self.asked, self.broken = now, [], []
        self.scripted, self.outage = [], None
        mock = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            wbufsize = -1

            def do_GET(self):
                url, headers = urlsplit(self.path), {k.lower(): v for k, v in self.headers.items()}
                reply = mock._reply(Asked(url.path, parse_qs(url.query), headers, time.monotonic()))
                is_bytes = isinstance(reply.body, bytes)
                body = reply.body if is_bytes else json.dumps(reply.body).encode()
                self.send_response(reply.status)
                for name, value in {"Content-Length": len(body), **dict(reply.headers)}.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None  # a client that hangs up
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        self.variables = {self.VARIABLE: self.url}

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
        assert self.broken == []

    def answer(self, asked):
        """Asserts the service's rules."""
        return Reply(404)

    def _reply(self, asked):
        self.asked.append(asked)
        try:
            assert asked.headers["user-agent"].startswith("gridahead/")
            return self.outage or (self.scripted.pop(0) if self.scripted else self.answer(asked))
        except (AssertionError, LookupError, ValueError) as error:
            self.broken.append((asked, repr(error)))
            return Reply(400)


def zipped(content):
    return Reply(200, gzip.compress(content), (("Content-Encoding", "gzip"),))


def sunshine(start):
    """W/m² over the hour from `start`."""
    clouds = 0.7 + 0.3 * math.sin(start / DAY * 1.7)
    return round(
        max(0.0, 600 * clouds * math.cos((start % DAY / HOUR - 11) / 5 * math.pi / 2)), 1
    ) * (6 <= start % DAY / HOUR < 16)


def warmth(time):
    return round(
        8 + 5 * math.sin(time / DAY * 0.9) + 3 * math.sin((time % DAY / HOUR - 9) / 3.82), 1
    )


def demand(start):
    """MW in the quarter-hour from `start`."""
    local = datetime.fromtimestamp(start, BERLIN)
    shape = 1 - 0.2 * math.cos((local.hour - 1) / 3.82) - 0.12 * (local.weekday() > 4)
    return 55_000 * shape - 400 * warmth(start // HOUR * HOUR) + 150 * math.sin(start * 7.3)


class SmardMock(Mock):
    """A reading is out `LAG` after its quarter-hour. `revised` has factors by time."""

    VARIABLE = "GRIDAHEAD_SMARD_URL"
    LAG = 40 * 60

    def __init__(self, now=time.time):
        super().__init__(now)
        self.revised = {}

    def answer(self, asked):
        pattern = r"/app/chart_data/(\d+)/([\w-]+)/\1_\2_quarterhour_(\d+)000\.json"
        found = re.fullmatch(pattern, asked.path)
        assert found
        assert not asked.query
        assert found[2] in ("DE", "DE-LU", "AT", "50Hertz", "Amprion", "TenneT", "TransnetBW")
        first = datetime.fromtimestamp(start := int(found[3]), BERLIN)
        assert (first.weekday(), first.hour, first.minute) == (0, 0, 0)
        end = int(datetime.fromordinal(first.toordinal() + 7).replace(tzinfo=BERLIN).timestamp())
        points = [[1000 * at, self._value(int(found[1]), at)] for at in range(start, end, 900)]
        if all(value is None for _, value in points):
            return Reply(404, b"<html>Not Found</html>")
        return Reply(200, {"meta_data": {"version": 1, "created": 1000 * start}, "series": points})

    def _value(self, number, start):
        """MWh, but for the price."""
        eve = datetime.fromordinal(datetime.fromtimestamp(start, BERLIN).toordinal() - 1)
        out, value = {
            410: (start + 900 + self.LAG, demand(start) * self.revised.get(start, 1) / 4),
            4068: (start + 900 + self.LAG, 40 * sunshine(start // HOUR * HOUR) / 4),
            411: (eve.replace(hour=10, tzinfo=BERLIN).timestamp(), 1.02 * demand(start) / 4),
            4169: (eve.replace(hour=13, tzinfo=BERLIN).timestamp(), demand(start) / 600),
        }[4169 if number == 4170 else number]
        return round(value, 2) if out <= self.now() else None


class OpenMeteoMock(Mock):
    """Each location is a degree warmer than the one before. An earlier run is 0.1 off a day."""

    VARIABLE = "GRIDAHEAD_OPEN_METEO_URL"
    UNITS = (
        ("temperature_2m", "°C"),
        ("relative_humidity_2m", "%"),
        ("wind_speed_10m", "m/s"),
        ("cloud_cover", "%"),
        ("shortwave_radiation", "W/m²"),
    )

    def answer(self, asked):
        assert asked.path in ("/v1/forecast", "/v1/archive")
        assert set(asked.query) == {
            *("latitude", "longitude", "hourly", "start_date", "end_date"),
            *("wind_speed_unit", "timeformat"),
        }
        assert (asked.one("wind_speed_unit"), asked.one("timeformat")) == ("ms", "unixtime")
        places = asked.one("latitude").split(",")
        assert len(places) == len(asked.one("longitude").split(",")) <= 1000
        first, last = (date.fromisoformat(asked.one(f"{end}_date")) for end in ("start", "end"))
        names, today = (
            asked.one("hourly").split(","),
            datetime.fromtimestamp(self.now(), UTC).date(),
        )
        assert first <= last
        assert (last - today).days <= (0 if asked.path == "/v1/archive" else 15)
        if asked.path == "/v1/forecast" and "previous" not in names[0]:
            assert (today - first).days <= 92
        assert len(places) * len(names) / 10 * ((last - first).days + 1) / 14 <= 5000
        start = int(datetime(first.year, first.month, first.day, tzinfo=UTC).timestamp())
        times = list(range(start, start + DAY * ((last - first).days + 1), HOUR))
        found = [self._location(number, names, times) for number in range(len(places))]
        return Reply(200, found if len(found) > 1 else found[0])

    def _location(self, number, names, times):
        hourly, units = {"time": times}, {"time": "unixtime"}
        for name in names:
            variable, _, days = name.partition("_previous_day")
            assert 0 <= int(days or 0) <= 7
            units[name] = dict(self.UNITS)[variable]
            rule = {
                "temperature_2m": lambda at, days=days: warmth(at) + number + 0.1 * int(days or 0),
                "shortwave_radiation": lambda at: sunshine(at - HOUR),
            }.get(variable, lambda at: 50.0)
            hourly[name] = [round(rule(at), 1) for at in times]
        site = {"utc_offset_seconds": 0, "timezone": "GMT", "hourly_units": units, "hourly": hourly}
        return site | ({"location_id": number} if number else {})
