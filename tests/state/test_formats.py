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
    outputs = stored.area.handle(Reading(START + 3600 * HOURS, load_at(HOURS)))
    (ham,) = (o for o in outputs if isinstance(o, Forecast) and o.market == "HAM")
    assert ham.points[:, 0] == pytest.approx([load_at(HOURS + 1), load_at(HOURS + 2)])


if __name__ == "__main__":
    write_current_format()
