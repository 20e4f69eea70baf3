"""Several tables in one file, a row for each day, and separators within names."""

import pytest

from gridahead.batch import InvalidTable

ROME = "Europe/Rome"


def table(name, value, minutes=60, day=13):
    times = (f"2024-03-{day},{n * minutes // 60}:{n * minutes % 60:02}" for n in range(8))
    return f"Date,Time,{name}\n" + "".join(f"{time},{value}\n" for time in times)


def test_a_bar_in_a_name_is_no_separator(read):
    rows = "".join(f"2024-03-13 0{hour}:00,BZN|NL,5\n" for hour in range(9))
    assert len(read(f"Time,Area,Load\n{rows}").points(area="BZN|NL")) == 9
    assert {*read("Time|Load\n2024-03-13 00:00|5,5\n2024-03-13 01:00|5,5").points().values()} == {
        5.5
    }


def test_the_finest_table_is_read_from_among_summaries_and_keeps_the_preamble(read):
    days = "".join(f"2024-03-{day},99\n" for day in range(13, 29))
    content = (
        f"Unit: kW\n\nTime,Load\n2024-03-13 05:10,77\n\n{table('Load', 5000)}\nDate,Load\n{days}"
    )
    found = read(content)
    assert [*found.points().values()] == [5] * 8
    assert "table 1 of 2" in found.account


def test_of_two_time_series_a_flag_names_one(read):
    peak = "Peak,Time\n1200,14:00-15:00\n"
    content = f"{peak}\n{table('Demand', 5)}\n{peak}\n{table('Load', 6, 5)}"
    with pytest.raises(InvalidTable, match=r"'1' .*'Demand'.* '2' .*'Load'.*--sheet"):
        read(content)
    assert [*read(content, sheet="2").points().values()] == [6] * 8
    assert [*read(content, columns={"load": "Demand"}).points().values()] == [5] * 8


def test_a_repeated_header_continues_a_table_unless_its_caption_is_anothers(read):
    days = f"Day 13\n{table('Load', 5)}\nDay 14\n{table('Load', 5, day=14)}"
    assert len(read(days).points()) == 16
    for first, second in (("Meter 1", "Meter 2"), ("Delivered", "Received")):
        content = f"{first}\n{table('Load', 5)}\n{second}\n{table('Load', 6)}"
        with pytest.raises(InvalidTable, match="--sheet"):
            read(content)
        assert {*read(content, sheet="2").points().values()} == {6}


def clock(minutes):
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}"


RANGES = [f"{clock(start)}-{clock(start + 15)}" for start in range(0, 1440, 15)]


def days(headings, *rows):
    return "\n".join(";".join(map(str, row)) for row in (["Giorno", *headings], *rows))


@pytest.mark.parametrize(
    "headings",
    [RANGES, [clock(15 * n) for n in range(96)], [clock(15 * n) for n in range(1, 97)]],
    ids=["ranges", "starts", "ends"],
)
def test_a_row_for_each_day_becomes_a_row_for_each_interval(read, headings):
    content = days(headings, ["13/03/2024", *range(1, 97), ""], ["14/03/2024", 1, *[""] * 95])
    points = read(content, ROME, units={"": "MWh"}, values="interval").points()
    assert (len(points), points["03-12 23:00"], points["03-13 22:45"]) == (97, 4, 384)


def test_a_unit_in_every_heading_is_the_loads(read):
    content = days([f"{each} (kW)" for each in RANGES], ["13/03/2024", *[1000] * 96])
    assert {*read(content).points().values()} == {1}


def run(first, last):
    return list(range(first, last + 1))


@pytest.mark.parametrize(
    ("day", "headings", "rows"),
    [
        ("31/03", RANGES, [run(1, 8) + [""] * 4 + run(9, 92)]),
        ("31/03", RANGES, [run(1, 8) + [0] * 4 + run(9, 92)]),
        ("31/03", RANGES, [run(1, 92) + [""] * 4]),
        ("31/03", RANGES, [run(1, 92)]),
        ("27/10", RANGES, [run(1, 100)]),
        ("27/10", RANGES[:12] + RANGES[8:], [run(1, 100)]),
        ("27/10", RANGES, [run(1, 12) + [""] * 84, [""] * 8 + run(13, 100)]),
        ("27/10", RANGES, [run(1, 12) + [0] * 84, [0] * 8 + run(13, 100)]),
    ],
)
def test_a_day_on_which_the_clocks_change_loses_and_doubles_nothing(read, day, headings, rows):
    points = read(days(headings, *([f"{day}/2024", *row] for row in rows)), ROME).points()
    span = (
        ("03-30 23:00", "03-31 21:45", 92)
        if day == "31/03"
        else ("10-26 22:00", "10-27 22:45", 100)
    )
    assert (min(points), max(points), [*points.values()]) == (*span[:2], run(1, span[2]))


def test_a_day_with_a_cell_too_few_is_refused(read):
    with pytest.raises(InvalidTable, match="line 2: 96 cells, but the header has 97"):
        read(days(RANGES, ["13/03/2024", *run(1, 95)]))
