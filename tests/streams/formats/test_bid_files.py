import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from gridahead.engine import POINT_FIELDS, AreaSettings, Forecast, InvalidSettings
from gridahead.engine.core.outputs import BID
from gridahead.streams.formats.bid_files import FORMATS

NOW = 1_750_000_000
US, THEM = "11XGRIDAHEAD---K", "11XEXCHANGE----L"
GIVEN = {
    "jepx": {"area_code": "3", "contract": "AB123"},
    "ess": {
        "sender": US,
        "receiver": "10XDE-RWENET---W",
        "domain": "10YDE-RWENET---I",
        "counterparty": THEM,
    },
}


def written(form, bids, target="load", zone="Asia/Tokyo", day="2025-06-17", interval=60, **given):
    points = np.full((len(bids), len(POINT_FIELDS)), np.nan)
    points[:, BID] = bids
    start = int(pd.Timestamp(day, tz=zone).timestamp())
    forecast = Forecast("<a&b>", target, "DAM", NOW, "naive", (), start, 60 * interval, points)
    given = {name: value for name, value in (GIVEN[form] | given).items() if value is not None}
    assert set(given) <= set(FORMATS[form].parameters)
    return FORMATS[form].write(forecast, AreaSettings(timezone=zone, interval=interval), given, NOW)


def offers(*args, **options):
    return json.loads(written("jepx", *args, **options))["bidOffers"]


def schedule(*args, zone="Europe/Berlin", **options):
    return ElementTree.fromstring(written("ess", *args, zone=zone, **options))


def text(element, path):
    return element.findtext("/".join(f"{{*}}{tag}" for tag in path.split("/")))


def flows(document):
    """The quantities by seller and buyer."""
    return {
        (text(series, "out_MarketParticipant.mRID"), text(series, "in_MarketParticipant.mRID")): [
            quantity.text for quantity in series.iterfind(".//{*}quantity")
        ]
        for series in document.iterfind("{*}TimeSeries")
    }


def test_jepx_gets_an_hour_as_two_half_hours_cut_to_a_tenth():
    found = offers(np.arange(24) + 1.29, buy_price="12500", note="東京 <1>")
    assert [offer["timeCd"] for offer in found] == [f"{number:02}" for number in range(1, 49)]
    assert [offer["volume"] for offer in found[:4]] == [1.2, 1.2, 2.2, 2.2]
    assert found[-1] == {
        "deliveryDate": "2025-06-17",
        "areaCd": "3",
        "timeCd": "48",
        "bidTypeCd": "BUY-LIMIT",
        "price": 12500,
        "volume": 24.2,
        "deliveryContractCd": "AB123",
        "note": "東京 <1>",
    }


def test_jepx_gets_the_mean_of_two_quarters_and_loses_no_tenth_to_rounding():
    tenths = np.arange(1, 49)
    quarters = np.column_stack([tenths / 10 - 0.05, tenths / 10 + 0.05]).ravel()
    assert [offer["volume"] for offer in offers(quarters, interval=15)] == list(tenths / 10)


def test_jepx_is_sold_pv_and_negative_net_load_and_never_offered_nothing():
    def orders(target, bids, **given):
        found = offers([*bids, *[0.09] * (48 - len(bids))], target, interval=30, **given)
        return [
            (each["timeCd"], each["bidTypeCd"], each["price"], each["volume"]) for each in found
        ]

    assert orders("pv", [0, 3.99]) == [("02", "SELL-MARKET", 0, 3.9)]
    assert orders("net_load", [2, -0.05, -1.19], sell_price="0") == [
        ("01", "BUY-MARKET", 0, 2),
        ("03", "SELL-LIMIT", 0, 1.1),
    ]
    with pytest.raises(InvalidSettings, match=r"under JEPX's step of 0\.1 MW"):
        orders("load", [])


@pytest.mark.parametrize(
    ("day", "hours", "start", "end"),
    [
        ("2025-03-30", 23, "2025-03-29T23:00Z", "2025-03-30T22:00Z"),
        ("2025-10-26", 25, "2025-10-25T22:00Z", "2025-10-26T23:00Z"),
    ],
)
def test_a_schedule_covers_a_day_on_which_the_clocks_change(day, hours, start, end):
    document = schedule(np.arange(hours) + 1.0, day=day, resolution="15")
    for path in ("schedule_Time_Period.timeInterval", "TimeSeries/Period/timeInterval"):
        assert (text(document, f"{path}/start"), text(document, f"{path}/end")) == (start, end)
    assert text(document, "TimeSeries/Period/resolution") == "PT15M"
    positions = [int(each.text) for each in document.iterfind(".//{*}position")]
    assert positions == list(range(1, 4 * hours + 1))
    assert flows(document) == {(THEM, US): [f"{1 + each // 4}.000" for each in range(4 * hours)]}


def test_a_schedule_gives_a_direction_in_place_of_a_sign():
    bids, zeros = [1.2346, -2, -0.0001, *[0] * 21], ["0.000"] * 22
    ahead, back = ["1.235", "0.000", *zeros], ["0.000", "2.000", *zeros]
    assert flows(schedule(bids, "net_load")) == {(THEM, US): ahead, (US, THEM): back}
    assert flows(schedule([1] * 24, "pv")) == {(US, THEM): ["1.000"] * 24}
    assert flows(schedule([1] * 24, "net_load"))[US, THEM] == ["0.000"] * 24


def test_a_schedule_has_the_order_of_the_schema():
    document = schedule([1] * 24)
    namespace = "{urn:iec62325.351:tc57wg16:451-2:scheduledocument:5:2}"
    assert document.tag == f"{namespace}Schedule_MarketDocument"
    header, series = (
        " ".join(each.tag.removeprefix(namespace) for each in parent)
        for parent in (document, document[-1])
    )
    assert header == (
        "mRID revisionNumber type process.processType process.classificationType "
        "sender_MarketParticipant.mRID sender_MarketParticipant.marketRole.type "
        "receiver_MarketParticipant.mRID receiver_MarketParticipant.marketRole.type "
        "createdDateTime schedule_Time_Period.timeInterval domain.mRID TimeSeries"
    )
    assert series == (
        "mRID version businessType product objectAggregation in_Domain.mRID out_Domain.mRID "
        "in_MarketParticipant.mRID out_MarketParticipant.mRID measurement_Unit.name Period"
    )
    assert text(document, "createdDateTime") == "2025-06-15T15:06:40Z"


def test_revisions_share_an_identifier_and_a_users_own_stays_text():
    first, second = schedule([1] * 24), schedule([2] * 24, revision="2")
    assert text(first, "mRID") == text(second, "mRID")
    assert text(first, "mRID") != text(schedule([1] * 24, day="2025-06-18"), "mRID")
    assert text(second, "revisionNumber") == text(second, "TimeSeries/version") == "2"
    markup = "</mRID><x a='é'>&amp;]]>"
    assert text(schedule([1] * 24, document_id=markup), "mRID") == markup


@pytest.mark.parametrize(
    ("form", "options", "cause"),
    [
        ("jepx", {"contract": None}, "contract is missing"),
        ("jepx", {"area_code": "10"}, "area_code must be"),
        ("jepx", {"buy_price": "12.5"}, "multiple of 10"),
        ("jepx", {"sell_price": "125"}, "multiple of 10"),
        ("jepx", {"buy_price": ""}, "buy_price must be"),
        ("jepx", {"note": "x" * 101}, "up to 100"),
        ("jepx", {"zone": "Europe/Paris"}, "Asia/Tokyo"),
        ("jepx", {"day": "2025-06-17 01:00"}, "one whole day"),
        ("ess", {"domain": None}, "domain is missing"),
        ("ess", {"sender": "<sender/>"}, "sender must be"),
        ("ess", {"domain": "10YDE-RWENTE---I"}, "mistyped"),
        ("ess", {"counterparty": US}, "another party"),
        ("ess", {"revision": "0"}, "from 1 to 999"),
        ("ess", {"document_id": "a\x00"}, "one line"),
        ("ess", {"document_id": "a\uffff"}, "one line"),
        ("ess", {"bids": [np.nan] * 24}, "no bid"),
    ],
)
def test_what_cannot_be_written_is_refused_with_its_cause(form, options, cause):
    with pytest.raises(InvalidSettings, match=cause):
        written(form, **{"bids": [1] * 24} | options)
