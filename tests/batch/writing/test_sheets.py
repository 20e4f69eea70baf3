import csv

import numpy as np
import pytest

from gridahead.batch.writing import sheets
from gridahead.engine import POINT_FIELDS, Alert, Forecast
from support.tables import HOUR, START


def parsed(sheet, lines):
    return list(csv.DictReader((sheets.header(sheet) + lines).decode().splitlines()))


def forecast_rows(points, area="n"):
    forecast = Forecast(area, "load", "DAM", START, "naive", (), START + HOUR, HOUR, points)
    return parsed(sheets.FORECASTS, sheets.forecast_lines(forecast))


def test_numbers_read_back_exactly_and_a_missing_one_is_empty():
    rng, shape = np.random.default_rng(0), (200, len(POINT_FIELDS))
    points = rng.normal(size=shape) * 10.0 ** rng.integers(-30, 30, shape)
    points[0, 0] = np.nan
    rows = forecast_rows(points)
    assert rows[0]["forecast"] == ""
    found = [[float(row[name] or "nan") for name in POINT_FIELDS] for row in rows]
    np.testing.assert_array_equal(found, points)
    assert (rows[1]["time"], rows[1]["lead"]) == ("2024-03-01T02:00:00Z", "3")


@pytest.mark.parametrize(
    ("area", "cell"),
    [
        *((name, f"'{name}") for name in ("=1+1", "+1", "-1", "@SUM(1,2)")),
        *((name, name) for name in ('a,"b"', "null", "%d],[", "東京")),
    ],
)
def test_a_name_is_one_cell_and_never_a_formula(area, cell):
    alert = Alert(area, "load", "breach", "firing", START, START, START, "long", mw=1.5)
    (row,) = parsed(sheets.ALERTS, sheets.alert_line(alert))
    assert row["id"] == f"{cell}/load/breach/long/2024-03-01T00:00:00Z/firing"
    assert (row["area"], row["mw"], row["cost"]) == (cell, "1.5", "")
    assert forecast_rows(np.ones((1, len(POINT_FIELDS))), area)[0]["area"] == cell
