import io
import zipfile
from math import nan

import pytest

from gridahead.sources.replies import BadReply, ErrorReply, entsoe, xml_body

T0 = 1_710_288_000  # 2024-03-13T00:00Z


def series(points, hours=(0, 1), minutes=15, curve="A03", head="", amount="quantity", tail=""):
    cells = "".join(
        f"<Point><position>{position}</position><{amount}>{value}</{amount}>{tail}</Point>"
        for position, value in points.items()
    )
    start, end = (f"2024-03-13T{hour:02}:00Z" for hour in hours)
    return (
        f"<TimeSeries>{head}<curveType>{curve}</curveType><Period><timeInterval><start>{start}"
        f"</start><end>{end}</end></timeInterval><resolution>PT{minutes}M</resolution>{cells}"
        "</Period></TimeSeries>"
    )


def document(kind, *parts, process="A16"):
    return (
        f'<GL_MarketDocument xmlns="urn:any:3:0"><type>{kind}</type><process.processType>'
        f"{process}</process.processType>{''.join(parts)}</GL_MarketDocument>"
    ).encode()


def acknowledgement(text):
    root = "Acknowledgement_MarketDocument"
    return f"<{root}><Reason><code>999</code><text>{text}</text></Reason></{root}>".encode()


def values(content):
    return {each.field: each.values.tolist() for each in entsoe.parse(content)}


@pytest.mark.parametrize(("curve", "wanted"), [("A03", [5, 5, 7, 7]), ("A01", [5, nan, 7, nan])])
def test_only_curve_a03_repeats_a_value_and_never_beyond_its_period(curve, wanted):
    parts = series({1: 5, 3: 7}, curve=curve), series({2: 9}, (2, 3), curve="A01")
    (found,) = entsoe.parse(document("A65", *parts))
    assert found.values.tolist() == pytest.approx([*wanted, nan, 9, nan, nan], nan_ok=True)
    assert ((found.starts - T0) // 900).tolist() == [0, 1, 2, 3, 8, 9, 10, 11]


def test_readings_are_not_filled_in_past_the_time_of_the_reply():
    made = "<createdDateTime>2024-03-13T00:35:00Z</createdDateTime>"
    found = values(document("A65", made, series({1: 5})))
    assert found["load"] == pytest.approx([5, 5, nan, nan], nan_ok=True)
    assert values(document("A65", made, series({1: 5}), process="A01")) == {
        "base_forecast": [5] * 4
    }


def test_each_resolution_is_a_series_and_the_finer_wins_where_they_overlap():
    content = document("A65", series({1: 1, 2: 2}, (0, 2), 60), series({1: 3}, (1, 2)))
    found = [(each.seconds, each.values.tolist()) for each in entsoe.parse(content)]
    assert found == [(3600, [1]), (900, [3] * 4)]


def test_only_solar_generation_is_pv():
    def kind(side, code, value):
        head = f"<{side}BiddingZone_Domain.mRID>Z</{side}BiddingZone_Domain.mRID>"
        head += f"<MktPSRType><psrType>{code}</psrType></MktPSRType>"
        return series({1: value}, minutes=60, head=head)

    content = document("A75", kind("in", "B16", 1), kind("out", "B16", 2), kind("in", "B19", 3))
    assert values(content) == {"pv": [1], "B16_consumption": [2], "B19": [3]}
    assert {each.place for each in entsoe.parse(content)} == {"Z"}
    assert values(document("A69", kind("in", "B16", 1))) == {"B16_forecast": [1]}


@pytest.mark.parametrize("numbered", [True, False])
def test_the_price_is_that_of_the_coupled_auction(numbered):
    tag = "classificationSequence_AttributeInstanceComponent.position"
    parts = (
        series(
            {1: n}, minutes=minutes, head=f"<{tag}>{n}</{tag}>" * numbered, amount="price.amount"
        )
        for n, minutes in ((2, 15), (1, 60))
    )
    assert values(document("A44", *parts))["price"] == [1]


def test_the_documents_of_a_zip_are_joined_and_imbalance_prices_have_a_direction():
    with zipfile.ZipFile(data := io.BytesIO(), "w") as packed:
        for hour, category in enumerate(["A04", "A05", "A04"]):
            tail = f"<imbalance_Price.category>{category}</imbalance_Price.category>"
            part = series(
                {1: hour}, (hour, hour + 1), 60, amount="imbalance_Price.amount", tail=tail
            )
            packed.writestr(f"{hour}.xml", document("A85", part))
    assert values(data.getvalue()) == {"price_long": [0, 2], "price_short": [1]}


def test_an_acknowledgement_is_empty_or_an_error_by_its_text():
    assert entsoe.parse(acknowledgement("No matching data found for it")) == []
    with pytest.raises(ErrorReply, match=r"Too long: securityToken=…$"):
        entsoe.parse(acknowledgement("Too long: securityToken=secret"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        (b'<!DOCTYPE a SYSTEM "other.dtd"><a/>', "DOCTYPE"),
        ("<!DOCTYPE a []><a/>".encode("utf-16"), "DOCTYPE"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"<a>&b;</a>", "undefined entity"),
        (b"<a>" * 100, "nested over 32"),
        (b"<a/>", "not a document of ENTSO-E"),
        (b"PK\x03\x04", "damaged"),
        (document("A11"), "type A11 is not read"),
        (document("A65", series({5: 1})), "outside its period"),
        (document("A65", series({1: "x"})), "no number"),
        (document("A65", series({1: 1}), series({1: 2})), "two different values for 2024-03-13"),
        (document("A65", series({1: 1})).replace(b"<end>2024", b"<end>9024"), "over 5,000,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_xml_is_refused_with_its_cause(content, cause):
    with pytest.raises(BadReply, match=cause):
        entsoe.parse(content)


@pytest.mark.parametrize(("limit", "cause"), [("LARGEST", "MB"), ("MOST_ELEMENTS", "10 elements")])
def test_xml_past_a_limit_is_refused(monkeypatch, limit, cause):
    monkeypatch.setattr(xml_body, limit, 10)
    with pytest.raises(BadReply, match=cause):
        xml_body.decode(b"<a>" + b"<b/>" * 10 + b"</a>")
