"""State that any release saved must open. Run this file to write the current format's record."""

import gzip
from pathlib import Path

import msgspec
import pytest

from gridahead.engine import AreaSettings, Forecast, Reading, Weather
from gridahead.state import Record, StoredArea
from gridahead.state.encoding import FORMAT

FOLDER = Path(__file__).parent / "formats"
SETTINGS = AreaSettings(model="naive", timezone="Asia/Tokyo", country="JP")
START = 1_704_067_200  # 2024-01-01
HOURS = 9 * 24


def load_at(hour):
    return 100.0 + hour % 24


def write_current_format():
    stored = StoredArea("東京", SETTINGS, None)
    for hour in range(HOURS):
        stored.area.handle(Weather(START + 3600 * (hour + 48), temperature=hour % 12))
        stored.area.handle(Reading(START + 3600 * hour, load_at(hour)))
    stored.outbox, stored.marks = [b"unsent"], {"meter": 7}
    packed = msgspec.msgpack.encode({"version": 1, "chunks": stored.prepare().chunks})
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"{FORMAT}.msgpack.gz").write_bytes(gzip.compress(packed, mtime=0))


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_each_format_opens_and_goes_on_forecasting(version):
    packed = gzip.decompress((FOLDER / f"{version}.msgpack.gz").read_bytes())
    stored = StoredArea("東京", SETTINGS, msgspec.msgpack.decode(packed, type=Record))
    assert (stored.outbox, stored.marks) == ([b"unsent"], {"meter": 7})
    assert stored.area.watermark == START + 3600 * HOURS
    bid = stored.area.bids()[-1]
    assert (bid.issued_at, bid.model) == (bid.start - 14 * 3600, "naive")
    assert bid.quality == (("unknown",) if version == 1 else ("warming_up",))
    outputs = stored.area.handle(Reading(START + 3600 * HOURS, load_at(HOURS)))
    (ham,) = (o for o in outputs if isinstance(o, Forecast) and o.market == "HAM")
    assert ham.points[:, 0] == pytest.approx([load_at(HOURS + 1), load_at(HOURS + 2)])


@pytest.mark.parametrize("model", ["blend", "pca-kalman"])
def test_format_1_gets_the_labels_that_fit_its_arrays(model):
    """Each record holds load, PV and a series, a few hours after its models began to learn."""
    packed = gzip.decompress((FOLDER / f"1-{model}.msgpack.gz").read_bytes())
    record = msgspec.msgpack.decode(packed, type=Record)
    settings = AreaSettings(model=model, series=("price",), latitude=35.7, longitude=139.7)
    stored = StoredArea("a", settings, record)
    chunks = {
        name: chunk for name, chunk in (record.chunks | stored.prepare().chunks).items() if chunk
    }
    assert record.chunks.keys() <= chunks.keys()
    area = StoredArea("a", settings, Record(2, chunks)).area
    outputs = area.handle(Reading(area.watermark, load_at(3), 10.0))
    forecasts = {o.target: o for o in outputs if isinstance(o, Forecast) and o.market == "HAM"}
    assert not any("fallback" in forecast.quality for forecast in forecasts.values())
    assert forecasts["load"].points[:, 0] == pytest.approx([load_at(4), load_at(5)], rel=0.05)


if __name__ == "__main__":
    write_current_format()
