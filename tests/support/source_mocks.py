"""Outside services on loopback. Their values are simulated, in the shapes of recorded replies.

Each checks every request against its service's documented rules, and fails the test on a breach.
"""

import gzip
import json
import math
import re
import threading
import time
from datetime import UTC, date, datetime, timedelta
from email.utils import formatdate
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
        threading.Thread(target=self._server.serve_forever, args=(0.002,), daemon=True).start()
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


def breeze(start):
    """MW of offshore wind. Onshore is three times as much."""
    return 2000 + 40 * (start // HOUR % 31)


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
            4067: (start + 900 + self.LAG, 3 * breeze(start) / 4),
            1225: (start + 900 + self.LAG, breeze(start) / 4),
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
        ("wind_speed_100m", "m/s"),
        ("wind_direction_100m", "°"),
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
                "wind_direction_100m": lambda at: (350.0 + 20 * number) % 360,
                "shortwave_radiation": lambda at: sunshine(at - HOUR),
            }.get(variable, lambda at: 50.0)
            hourly[name] = [round(rule(at), 1) for at in times]
        site = {"utc_offset_seconds": 0, "timezone": "GMT", "hourly_units": units, "hourly": hourly}
        return site | ({"location_id": number} if number else {})


class MetNorwayMock(Mock):
    """Hourly for two days, then every six hours. A point is as much warmer as it is north of 50°.

    A reply `lasts` so many seconds, and is the same until `updated` changes.
    """

    VARIABLE = "GRIDAHEAD_MET_NORWAY_URL"

    def __init__(self, now=time.time):
        super().__init__(now)
        self.updated, self.lasts, self._expires = int(now()) // HOUR * HOUR, 1800, {}

    def answer(self, asked):
        assert asked.path == "/weatherapi/locationforecast/2.0/compact"
        assert set(asked.query) == {"lat", "lon"}
        point = asked.one("lat"), asked.one("lon")
        assert all(re.fullmatch(r"-?\d+(\.\d{1,4})?", degrees) for degrees in point)
        if point in self._expires:
            assert self.now() >= self._expires[point], "it asked before the reply expired"
            assert "if-modified-since" in asked.headers
        self._expires[point] = self.now() + self.lasts
        modified = formatdate(self.updated, usegmt=True)
        expires = formatdate(time.time() + self.lasts, usegmt=True)  # as the server's own Date
        headers = (("Last-Modified", modified), ("Expires", expires))
        if asked.headers.get("if-modified-since") == modified:
            return Reply(304, b"", headers)
        times = [self.updated + HOUR * hours for hours in (*range(48), *range(48, 220, 6))]
        steps = [self._step(at, float(point[0]) - 50) for at in times]
        forecast = {"meta": {"updated_at": _stamp(self.updated)}, "timeseries": steps}
        return Reply(200, {"type": "Feature", "properties": forecast}, headers)

    def _step(self, at, warmer):
        details = {"air_temperature": warmth(at) + warmer, "air_pressure_at_sea_level": 1010.0}
        details |= {"relative_humidity": 70.0, "wind_speed": 3.0, "cloud_area_fraction": 40.0}
        details["wind_from_direction"] = 350.0 if at // (6 * HOUR) % 2 else 10.0
        return {"time": _stamp(at), "data": {"instant": {"details": details}}}


def acknowledgement(text, status=200):
    reason = f"<Reason><code>999</code><text>{text}</text></Reason>"
    root = "Acknowledgement_MarketDocument"
    return Reply(status, f'<{root} xmlns="urn:example">{reason}</{root}>'.encode())


class EntsoeMock(Mock):
    """A series for each market day, or for each `price_span` seconds of prices. No repeats."""

    VARIABLE = "GRIDAHEAD_ENTSOE_URL"
    KEY = "0a1b2c3d-test-4e5f-8a9b-entsoe000001"
    AUCTION = "classificationSequence_AttributeInstanceComponent.position"

    def __init__(self, now=time.time):
        super().__init__(now)
        self.variables["GRIDAHEAD_ENTSOE_KEY"], self.price_span = self.KEY, None

    def answer(self, asked):
        assert asked.path == "/api"
        if asked.headers.get("security_token") != self.KEY:
            return acknowledgement("Authentication failed.", 401)
        query = {name: asked.one(name) for name in asked.query}
        edges = [query.pop(name) for name in ("periodStart", "periodEnd")]
        assert all(re.fullmatch(r"\d{12}", edge) for edge in edges)
        start, end = (_unix(edge, "%Y%m%d%H%M") for edge in edges)
        assert 0 < end - start <= 365 * DAY
        kind, process = query.pop("documentType"), query.pop("processType", "")
        zone = query.pop("outBiddingZone_Domain" if kind == "A65" else "in_Domain")
        assert re.fullmatch(r"10Y[\dA-Z-]{13}", zone)
        assert (kind, process) in (("A65", "A16"), ("A65", "A01"), ("A75", "A16"), ("A44", ""))
        offset = int(query.pop("offset", 0)) if kind == "A44" else 0
        prices = {"out_Domain": zone, "contract_MarketAgreement.type": "A01"}
        if zone in ("10Y1001A1001A82H", "10YAT-APG------L"):
            prices[self.AUCTION] = "1"
        plant = query.pop("psrType") if kind == "A75" else None
        assert plant in (None, "B16", "B18", "B19")
        assert query == {"A65": {}, "A75": {}, "A44": prices}[kind]
        periods = self._periods(kind, process, start, end)
        if share := {"B18": 1, "B19": 3}.get(plant):
            periods = ({at: share * breeze(at) for at in period} for period in periods)
        series = [self._series(kind, zone, one, plant) for one in periods]
        if not (series := series[offset : offset + 100] if kind == "A44" else series):
            return acknowledgement("No matching data found for Data item")
        head = f"<type>{kind}</type><process.processType>{process}</process.processType>"
        head += f"<createdDateTime>{_stamp(self.now())}</createdDateTime>"
        body = f'<GL_MarketDocument xmlns="urn:example">{head}{"".join(series)}</GL_MarketDocument>'
        return Reply(200, body.encode())

    def _periods(self, kind, process, start, end):
        """Each one's values, by time. Prices come in whole days, whatever was asked."""
        day = datetime.fromtimestamp(start, BERLIN).replace(hour=0, minute=0)
        while (first := int(day.timestamp())) < end:
            eve, day = day - timedelta(1), day + timedelta(1)
            times = range(first, int(day.timestamp()), 900)
            if kind != "A44":
                times = [at for at in times if start <= at < end]
            if process == "A16":
                times = [at for at in times if at + 900 + HOUR <= self.now()]
            elif eve.replace(hour=13 if kind == "A44" else 10).timestamp() > self.now():
                return
            size = (self.price_span if kind == "A44" and self.price_span else 2 * DAY) // 900
            factor = 1 / 600 if kind == "A44" else 1.02 if process == "A01" else 1
            for place in range(0, len(times), size):
                yield {
                    at: 40 * sunshine(at // HOUR * HOUR) if kind == "A75" else factor * demand(at)
                    for at in times[place : place + size]
                }

    def _series(self, kind, zone, values, plant):
        amount, points, last = "price.amount" if kind == "A44" else "quantity", "", None
        for position, value in enumerate(values.values(), 1):
            if value != last:
                points += f"<Point><position>{position}</position>"
                points += f"<{amount}>{value:.2f}</{amount}></Point>"
            last = value
        domain = {"A65": "outBiddingZone", "A75": "inBiddingZone", "A44": "in"}[kind]
        span = f"<start>{_stamp(min(values))}</start><end>{_stamp(max(values) + 900)}</end>"
        return (
            f"<TimeSeries><{domain}_Domain.mRID>{zone}</{domain}_Domain.mRID>"
            + (f"<MktPSRType><psrType>{plant}</psrType></MktPSRType>" if plant else "")
            + f"<curveType>A03</curveType><Period><timeInterval>{span}</timeInterval>"
            + f"<resolution>PT15M</resolution>{points}</Period></TimeSeries>"
        )


class EiaMock(Mock):
    """The two newest hours are placeholders: a 0, and then the forecast. It echoes the key."""

    VARIABLE = "GRIDAHEAD_EIA_URL"
    KEY = "TestKeyOfTheEia0123456789abcdefghijklmno"

    def __init__(self, now=time.time):
        super().__init__(now)
        self.variables["GRIDAHEAD_EIA_KEY"], self.page = self.KEY, 5000

    def answer(self, asked):
        assert asked.path == "/v2/electricity/rto/region-data/data/"
        if asked.headers.get("x-api-key") != self.KEY:
            return Reply(403, {"error": {"code": "API_KEY_INVALID", "message": "It is wrong."}})
        assert "api_key" not in asked.query
        assert (asked.one("frequency"), asked.one("data[0]")) == ("hourly", "value")
        assert asked.query["facets[type][]"] == ["D", "DF"]
        for rank, column in enumerate(("period", "respondent", "type")):
            assert asked.one(f"sort[{rank}][column]") == column
            assert asked.one(f"sort[{rank}][direction]") == "asc"
        first, last = (_unix(asked.one(edge), "%Y-%m-%dT%H") for edge in ("start", "end"))
        offset, length = int(asked.one("offset")), int(asked.one("length"))
        assert first <= last
        assert 0 < length <= 5000
        common = {"respondent": asked.one("facets[respondent][]"), "value-units": "megawatthours"}
        rows = [
            common | {"period": _stamp(end)[:13], "type": kind, "value": str(value)}
            for end in range(first, last + 1, HOUR)
            for kind, value in self._values(end).items()
        ]
        page = rows[offset : offset + min(length, self.page)]
        response = {"total": str(len(rows)), "frequency": "hourly", "data": page}
        return Reply(200, {"response": response, "request": {"params": {"api_key": self.KEY}}})

    def _values(self, end):
        load, forecast = round(demand(end - HOUR)), round(1.02 * demand(end - HOUR))
        day = datetime.fromtimestamp(end - HOUR, time_zone("America/New_York"))
        age, is_out = (self.now() - end) // HOUR, day.replace(hour=10).timestamp() <= self.now()
        values = {"D": {0: forecast if is_out else 0, 1: 0}.get(age, load)} if age >= 0 else {}
        return values | ({"DF": forecast} if is_out else {})


def _stamp(at):
    return f"{datetime.fromtimestamp(at, UTC):%Y-%m-%dT%H:%M:%SZ}"


def _unix(text, form):
    return int(datetime.strptime(text, form).replace(tzinfo=UTC).timestamp())
