"""Zip files, XML, and what goes by the name of .xls."""

import io
from datetime import datetime

import pytest
import xlwt

from gridahead.batch import InvalidTable

LOAD = "Time,Load\n2024-03-13 00:00,5\n2024-03-13 01:00,6\n"
WANTED = {"03-13 00:00": 5, "03-13 01:00": 6}


def entsoe(hour, value):
    return (
        "<?xml version='1.0'?><GL_MarketDocument><type>A65</type><TimeSeries>"
        "<outBiddingZone_Domain.mRID>ZONE</outBiddingZone_Domain.mRID><Period><timeInterval>"
        f"<start>2024-03-13T0{hour}:00Z</start><end>2024-03-13T0{hour + 1}:00Z</end></timeInterval>"
        f"<resolution>PT60M</resolution><Point><position>1</position><quantity>{value}</quantity>"
        "</Point></Period></TimeSeries></GL_MarketDocument>"
    )


def test_members_with_no_time_series_are_left_out_and_named(read):
    stations = "id,height,latitude,from,to\n" + "1,2,3,2001-01-01,2002-01-01\n" * 9
    others = {
        "Metadata.txt": LOAD.replace("Time", "Date"),
        "notes.txt": "Hello",
        "a.xml": "<a></a>",
    }
    found = read({"stations.csv": stations, "data.csv": LOAD} | others)
    assert found.points() == WANTED
    assert "members with no time series left out: 'Metadata.txt', 'a.xml'" in found.account


def test_members_are_joined_unless_one_is_named(read):
    members = {"a.csv": LOAD, "2024/b.csv": LOAD.replace("-13", "-14")}
    assert len(read(members).points()) == 4
    assert min(read(members, sheet="b.csv").points()) == "03-14 00:00"
    with pytest.raises(InvalidTable, match=r"no member 'c\.csv', only '2024/b\.csv', 'a\.csv'"):
        read(members, sheet="c.csv")


def test_a_faulty_time_series_in_a_zip_is_not_passed_over(read):
    with pytest.raises(InvalidTable, match=r"b\.csv.*line 4: 3 cells"):
        read({"a.csv": LOAD, "b.csv": f"{LOAD}2024-03-13 02:00,1,2\n"})


def test_entsoes_documents_in_a_zip_are_one_series(read):
    found = read({"1.xml": entsoe(0, 5), "2.xml": entsoe(1, 6)}, "Europe/Paris")
    assert found.points(area="ZONE") == WANTED
    assert found.account.count("recognised as XML of ENTSO-E") == 1


def xls():
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("Data"), xlwt.easyxf(num_format_str="DD/MM/YYYY hh:mm")
    for place, name in enumerate(("Time", "Load")):
        sheet.write(0, place, name)
    for hour in (0, 1):
        sheet.write(1 + hour, 0, datetime(2024, 3, 13, hour), dated)
        sheet.write(1 + hour, 1, 5 + hour)
    book.save(data)
    return data.getvalue()


def excel_xml():
    def row(*cells):
        data = (f"<Cell><Data ss:Type={kind!r}>{text}</Data></Cell>" for kind, text in cells)
        return f"<Row>{''.join(data)}</Row>"

    rows = [row(("DateTime", f"2024-03-13T0{h}:00:00.000"), ("Number", 5 + h)) for h in (0, 1)]
    table = f"<Table>{row(('String', 'Time'), ('String', 'Load'))}{''.join(rows)}</Table>"
    return f"<Workbook xmlns:ss='x'><Worksheet ss:Name='A'>{table}</Worksheet></Workbook>"


SAVED_AS_XLS = {
    "xls": xls(),
    "xml": excel_xml(),
    "text": LOAD.replace(",", "\t").encode("utf-16"),
    "html": "<!DOCTYPE html><table><tr><td colspan=3>Report</table><table><tr><th>Date<th>Time"
    "<th>Load<br>(kW)<tr><td rowspan=2>2024-03-13<td>00:00<td>5000&nbsp;"
    "<tr><td>01:00<td><b>6000</b>",
    "angle brackets": LOAD.replace("Time,Load", "<Time>,<Load>"),
}


@pytest.mark.parametrize("form", SAVED_AS_XLS)
def test_a_file_is_read_by_its_content_and_not_its_name(read, form):
    assert read(SAVED_AS_XLS[form], name="export.xls").points() == WANTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<?xml version='1.0'?><rows><row>1</row></rows>", "XML of an unknown kind, 'rows'"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "XML with a DOCTYPE"),
        (entsoe(0, 5)[:-9], "not valid XML"),
        ("<html><body>Please log in</body></html>", "web page with no table"),
        ("<table><tr><td colspan=99999>x</td></tr></table>", "over 5000 columns"),
        (xls()[:600], "damaged workbook"),
        (b"%PDF-1.7\n", "PDF"),
        ({"a.txt": "Hello", "b.txt": "World"}, "no time series among 'a.txt', 'b.txt'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_not_read_is_refused_as_what_it_is(read, content, cause):
    with pytest.raises(InvalidTable, match=cause):
        read(content)
