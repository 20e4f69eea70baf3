"""NEM12 and Green Button."""

import pytest

from gridahead.batch import InvalidTable

T0 = 1_710_288_000  # 2024-03-13T00:00Z


def channel(suffix, value, minutes=30, unit="kWh", nmi="NMI0000001", flags="A,,,20240314000000,"):
    values = ",".join([str(value)] * (1440 // minutes))
    return f"200,{nmi},E1B1,1,{suffix},N1,M1,{unit},{minutes},\n300,20240313,{values},{flags}\n"


def nem12(*records):
    return f"100,NEM12,202403140000,FROM,TO\n{''.join(records)}900\n"


@pytest.mark.parametrize("minutes", [5, 15, 30])
def test_nem12_keeps_market_time_in_summer(read, minutes):
    found = read(nem12(channel("E1", minutes * 1000, minutes, "WH")), "Australia/Sydney")
    points = found.points(area="NMI0000001")
    assert (min(points), len(points), {*points.values()}) == ("03-12 14:00", 1440 / minutes, {0.06})
    assert "recognised as NEM12" in found.account


def test_nem12s_load_is_the_sum_of_what_each_meter_takes_and_the_rest_can_be_named(read):
    content = nem12(
        channel("E1", 1),
        channel("E2", 1, 15),
        channel("B1", 2),
        channel("Q1", 9, unit="kVArh"),
        channel("E1", 4, nmi="NMI0000002"),
    )

    def first(column="load", area="NMI0000001", **flags):
        return {*read(content, **flags).points(column, area=area).values()}

    assert (first(), first(area="NMI0000002")) == ({0.006}, {0.008})
    assert first(columns={"load": "net"}) == first(columns={"load": "E1"}) == {0.002}
    assert first("pv", columns={"pv": "export"}) == {0.004}


def test_nem12s_null_values_are_missing_and_its_later_update_wins(read):
    later = channel("E1", 2, flags="V,,,20240320000000,") + "400,1,4,N,,\n400,5,48,S14,1,\n"
    found = read(nem12(later, channel("E1", 1)))
    assert (min(found.points()), {*found.points().values()}) == ("03-12 16:00", {0.004})
    assert "44 values are estimates or substitutes" in found.account


def test_nem12_is_read_without_its_header_and_trailing_fields(read):
    assert len(read(channel("E1", 1, flags="A")).points()) == 48


def test_nem12_from_outside_the_market_needs_its_clock(read):
    content = nem12(channel("E1", 1, nmi="8001000001"))
    with pytest.raises(InvalidTable, match=r"--file-timezone \+08:00"):
        read(content)
    assert min(read(content, file_timezone="+08:00").points()) == "03-12 16:00"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            nem12(channel("E1", 1).replace("kWh,30", "kWh,15")),
            "line 3: 48 values, but a day has 96",
        ),
        (nem12(channel("E1", 1, 15).replace("kWh,15", "kWh,30")), "96 values, but a day has 48"),
        (nem12(channel("E1", "x")), "line 3: a value is not a number"),
        (nem12(channel("E1", 1), "400,1,96,A,,\n"), "line 4: a 400 record"),
        (nem12(channel("B1", 1)), "only 'export', 'B1'.*--column pv=NAME"),
        ("100,NEM13,202403140000,FROM,TO\n", "running totals"),
    ],
    ids=lambda text: text[-20:],
)
def test_faulty_nem12_is_refused_with_its_line(read, content, cause):
    with pytest.raises(InvalidTable, match=cause):
        read(content)


def entry(address, content, related=""):
    links = f'<link rel="self" href="https://example.org/resource/{address}"/>'
    return (
        f'<entry>{links}<link rel="related" href="{related}"/><content>{content}</content></entry>'
    )


def meter(number, values, seconds=900, point=1, **codes):
    fields = "".join(f"<e:{k}>{v}</e:{k}>" for k, v in ({"uom": 72} | codes).items())
    readings = "".join(
        f"<e:IntervalReading><e:timePeriod><e:duration>{seconds}</e:duration><e:start>"
        f"{T0 + n * round(seconds, -1)}</e:start></e:timePeriod><e:value>{value}</e:value>"
        "</e:IntervalReading>"
        for n, value in enumerate(values)
    )
    address = f"UsagePoint/{point}/MeterReading/{number}"
    return (
        entry(address, "<e:MeterReading/>", f"ReadingType/{number}")
        + entry(f"{address}/IntervalBlock/1", f"<e:IntervalBlock>{readings}</e:IntervalBlock>")
        + entry(f"ReadingType/{number}", f"<e:ReadingType>{fields}</e:ReadingType>")
    )


def usage_point(number, kind=0):
    category = f"<e:ServiceCategory><e:kind>{kind}</e:kind></e:ServiceCategory>"
    return entry(f"UsagePoint/{number}", f"<e:UsagePoint>{category}</e:UsagePoint>")


def feed(*entries):
    return f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{"".join(entries)}</feed>'


@pytest.mark.parametrize("seconds", [900, 899])
def test_green_button_applies_each_channels_multiplier_and_direction(read, seconds):
    content = feed(
        meter(1, [1, 0], seconds, flowDirection=19, powerOfTenMultiplier=3),
        meter(2, [250_000, 500_000], seconds, flowDirection=1, powerOfTenMultiplier=-3),
    )
    found = read(content, "America/Los_Angeles")
    assert found.points() == {"03-13 00:00": 0.001, "03-13 00:15": 0.002}
    assert "recognised as Green Button" in found.account
    assert [*read(content, columns={"load": "net"}).points().values()] == [-0.003, 0.002]


def test_green_button_leaves_out_gas_daily_totals_and_registers(read):
    content = feed(
        *(usage_point(1), usage_point(2, kind=1), meter(1, [500, 250]), meter(2, [9], 86_400)),
        *(meter(3, [7, 7], point=2), meter(4, [100, 200], accumulationBehaviour=1)),
    )
    assert read(content).points() == {"03-13 00:00": 0.002, "03-13 00:15": 0.001}


def test_green_buttons_usage_points_are_an_area_each(read):
    found = read(feed(usage_point(1), usage_point(2), meter(1, [250]), meter(2, [500], point=2)))
    assert [found.points(area=area) for area in "12"] == [
        {"03-13 00:00": n} for n in (0.001, 0.002)
    ]


def test_green_button_whose_units_are_in_doubt_is_refused(read):
    content = feed(meter(1, [1]), meter(2, [1], powerOfTenMultiplier=3), meter(3, [1]))
    with pytest.raises(InvalidTable, match="ReadingType"):
        read(content.replace('rel="related"', 'rel="other"'))
    with pytest.raises(InvalidTable, match="no interval readings of electricity"):
        read(feed(meter(1, [1], uom=169)))
