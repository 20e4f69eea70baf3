"""Both databases keep what an area has answered, however often and in whatever order it comes."""

import math
import random
import sqlite3
from contextlib import closing
from pathlib import Path
from time import time as now

import msgspec
import numpy as np
import pytest

from gridahead.engine import (
    Alert,
    Area,
    Config,
    Forecast,
    InvalidSettings,
    Outcome,
    Reading,
    Revision,
)
from gridahead.state import NewerFormat
from gridahead.state.archive import (
    ArchiveReader,
    ArchiveUnavailable,
    ArchiveWriter,
    Database,
    Given,
    Revised,
)
from gridahead.state.archive.tables import FORMAT
from support.postgres_server import PASSWORD, PostgresServer

START, HOUR, DAY = 1_711_324_800, 3600, 86_400  # the clocks of Paris change on the seventh day
NAME = "north'; -- ü?%s"
TARIFF = {"market": 50.0, "short": 80.0, "long": 30.0}
OPTIONS = {"model": "naive", "timezone": "Europe/Paris", "days": 2, "hours": 6, "tariff": TARIFF}
CONFIG = Config({}, OPTIONS)
ALWAYS, TRADED = range(2**40), {NAME: "load"}
FIXTURES = Path(__file__).parents[1] / "formats"


def answers(days):
    area, rng = Area(NAME, CONFIG.defaults), random.Random(1)
    loads = (100.0 + hour % 24 + rng.uniform(-9, 9) for hour in range(24 * days))
    readings = (Reading(START + hour * HOUR, load) for hour, load in enumerate(loads))
    return [output for reading in readings for output in area.handle(reading)]


OUTPUTS = answers(9)
OUTCOMES = [output for output in OUTPUTS if isinstance(output, Outcome)]


@pytest.fixture(scope="module")
def postgres():
    with PostgresServer() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path):
    is_file = request.param == "sqlite"
    address = str(tmp_path / "a.db") if is_file else request.getfixturevalue("postgres").database()
    with closing(Database(address)) as database:
        yield database


def add(database, entries, days=0):
    ArchiveWriter(database, CONFIG, days).add(entries, TRADED)


def plain(outputs):
    return msgspec.json.encode(outputs, enc_hook=np.ndarray.tolist)


def test_repeats_in_any_order_give_back_what_the_area_answered(database):
    shuffled = random.Random(2).sample(OUTPUTS, len(OUTPUTS))
    for entries in (OUTPUTS[:100], shuffled, OUTPUTS):
        add(database, entries)
    reader = ArchiveReader(database)
    (subject,) = reader.subjects()
    assert subject == (NAME, "load", CONFIG.defaults)
    assert plain(reader.forecasts(subject, ALWAYS)) == plain(
        [output for output in OUTPUTS if isinstance(output, Forecast)]
    )
    assert plain(reader.outcomes(subject, ALWAYS)) == plain(OUTCOMES)
    alerts = [output for output in OUTPUTS if isinstance(output, Alert)]
    assert sorted(reader.alerts(NAME, ALWAYS), key=repr) == sorted(alerts, key=repr)


def test_only_the_latest_alert_of_a_kind_and_side_is_open(database):
    first = Alert(NAME, "load", "risk", "firing", START, START, START, "short", 0.6, 2.0)
    over = msgspec.structs.replace(first, state="resolved", issued_at=START + HOUR)
    again = msgspec.structs.replace(first, since=START + HOUR, issued_at=START + HOUR)
    other = msgspec.structs.replace(first, side="long")
    reader = ArchiveReader(database)
    for entries, expected in (
        ([over, first], []),
        ([other, again], [other, again]),
        ([first, over], [other, again]),
    ):
        add(database, entries)
        assert reader.open_alerts(None) == expected
    assert reader.alerts(None, ALWAYS, most=2) == [over, again]


def test_an_alert_of_a_late_forecast_follows_that_of_a_position_in_the_same_interval(database):
    judged = Alert(NAME, "load", "risk", "firing", START, START + 180, START, "short", 0.6, 2.0)
    add(database, [judged, msgspec.structs.replace(judged, state="resolved", issued_at=START)])
    assert ArchiveReader(database).open_alerts(NAME) == []


def test_a_reading_that_is_dated_years_ahead_prunes_nothing_recent(database):
    recent, ahead = (msgspec.structs.replace(OUTCOMES[0], time=t) for t in (int(now()), 2**32))
    for outcome in (recent, ahead):
        add(database, [outcome], days=3)
    assert ArchiveReader(database).span(NAME).start == recent.time


def test_a_revision_and_settled_prices_correct_the_cost(database):
    def settled():
        (found,) = ArchiveReader(database).readings(NAME, range(time, time + 1))
        return found.actual, found.position, found.breach, found.cost

    time = OUTCOMES[100].time
    add(database, [Revised(NAME, Revision(NAME, "load", time, 210.0, None), as_of=START + 9 * DAY)])
    add(database, [Given(NAME, time, START, (200.0, None, None, None)), *OUTPUTS])
    add(database, [Given(NAME, time, START + 1, (50.0, None, None, None), is_firm=False)])
    assert settled() == (210.0, 200.0, "short", 10 * (80.0 - 50.0))

    add(database, [Given(NAME, time, START + 40 * DAY, (None, -10.0, 300.0, None))])
    add(database, [Given(NAME, time, START + 20 * DAY, (None, 1.0, 2.0, 3.0))])  # an older vintage
    add(database, [Revised(NAME, Revision(NAME, "load", time, 5.0, None), as_of=START), *OUTPUTS])
    assert settled() == (210.0, 200.0, "short", 10 * (300.0 + 10.0))

    add(database, [Revised(NAME, Revision(NAME, "load", time, 0.0, "zero"), START + 10 * DAY)])
    assert math.isnan(settled()[3])


def test_an_area_keeps_the_days_before_its_latest_reading(database):
    writer, reader = ArchiveWriter(database, CONFIG, days=3), ArchiveReader(database)
    for first in range(0, len(OUTPUTS), 20):
        writer.add(OUTPUTS[first : first + 20], TRADED)
    kept = START + 5 * DAY
    assert reader.span(NAME) == range(kept, OUTCOMES[-1].time + 1)
    assert min(one.start for one in reader.forecasts(reader.subjects()[0], ALWAYS)) == kept
    assert min(alert.issued_at for alert in reader.alerts(NAME, ALWAYS)) >= kept


def test_an_archive_of_a_later_release_is_left_alone(database):
    add(database, [])
    with database.transaction(writes=True):
        database.run("UPDATE about SET format = ?", FORMAT + 1)
    database.close()
    with pytest.raises(NewerFormat):
        add(database, OUTPUTS)


def test_a_server_that_crashed_has_all_that_it_took_and_no_error_shows_the_password(postgres):
    with closing(Database(postgres.database())) as database:
        add(database, OUTPUTS)
        postgres.kill()
        for _ in range(2):  # on the old connection, and on a new one
            with pytest.raises(ArchiveUnavailable, match=r"127\.0\.0\.1") as caught:
                add(database, OUTPUTS)
            assert PASSWORD not in str(caught.value)
        postgres.start()
        assert len(ArchiveReader(database).readings(NAME, ALWAYS)) == len(OUTCOMES)


@pytest.mark.parametrize(
    "url", ["mysql://me:s3cret@db", "postgresql://me:s3cret@db?x", "postgres:s3cret"]
)
def test_a_bad_url_is_refused_and_not_shown(url):
    with pytest.raises(InvalidSettings) as caught:
        Database(url)
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_each_format_opens_whole_and_takes_more(tmp_path, number):
    with closing(sqlite3.connect(path := tmp_path / "old.db")) as old:
        old.executescript((FIXTURES / f"archive-{number}.sql").read_text())
    with closing(Database(str(path))) as database:
        reader = ArchiveReader(database)
        assert len(reader.outcomes(reader.subjects()[0], ALWAYS)) == 2
        assert len(reader.open_alerts(NAME)) == 1
        add(database, OUTPUTS)
        assert len(reader.readings(NAME, ALWAYS)) == len(OUTCOMES)


if __name__ == "__main__":  # writes the fixture of the current format
    stale = Alert(NAME, "load", "stale", "firing", START, START, START, input="meter")
    hours = [one for one in OUTPUTS if not isinstance(one, Alert)][:4]
    add(
        new := Database(":memory:"),
        [*hours, stale, Given(NAME, START, START, (1.0, 2.0, 3.0, 4.0))],
    )
    (FIXTURES / f"archive-{FORMAT}.sql").write_text("\n".join(new._connection.iterdump()) + "\n")
