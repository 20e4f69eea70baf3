"""Tells a file's format from its content, and reads its tables."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree.ElementTree import Element

from ....sources.replies import xml_body
from ...columns import VALUES
from ...errors import InvalidTable
from ..cells.sheet import Sheet, first_of, quoted
from ..cells.vocabulary import END, QUANTITIES, START, plain
from ..hints import Hints, listed
from . import (
    containers,
    delimited,
    encoding,
    green_button,
    json_tables,
    markup,
    nem12,
    records,
    replies,
    stacked,
    workbook,
)
from .choice import FEWEST_SERIES_ROWS, Choice, NoSeries, is_time, names_time
from .containers import Member

_JSON = re.compile(r'(?:(?:#|//|```).*\n)*+\s*(?:(\[\s*)?\{|\[\s*\[\s*["\d]|\[\s*\]\s*$)')
_MARKUP = re.compile(r"\s*<(\?xml|!|[a-zA-Z][^<>]*>(?=.*(</|<t[dr]>)))", re.DOTALL)
_HTML = re.compile(r"(?i)<(!doctype html|html|head|body|meta|style|div|table)\b")
# What comes with the data: about its stations, instruments and gaps.
_METADATA = re.compile(r"(?i)meta_?dat|legend|descri|beschreibung|manifest|datapackage")
_DATED_LINE = re.compile(rb"(?m)^.{0,80}?(\d\d?[-/.]\d\d?[-/.]\d\d|\b(19|20)\d\d[01]\d[0-3]\d)")


def sheets(
    paths: Sequence[Path],
    hints: Hints,
    country: str | None,
    series: Collection[str] = (),
    alone: bool = True,
) -> list[Sheet]:
    """The tables in the files. `series` are the names of the user's own inputs.

    `alone` says that only one file was given.
    """
    names = (name for names in hints.columns.values() for name in listed(names))
    reader = _Reader(hints, Choice(hints.sheet, (*names, *series)), country, alone)
    return [sheet for path in paths for sheet in reader.file(path)]


@dataclass(frozen=True)
class _Reader:
    hints: Hints
    choice: Choice
    country: str | None
    alone: bool  # no other file was given

    def file(self, path: Path) -> list[Sheet]:
        members = containers.members(path)
        for member in members:
            names = (member.name, PurePosixPath(member.name).name) if member.name else ()
            if choice := next(filter(None, map(self.choice.within, names)), None):
                return [replace(self, choice=choice).sheet(member.source, member.read())]
        suffixes = {PurePosixPath(member.name).suffix for member in members} - {""}
        if self.alone and PurePosixPath(wanted := self.choice.sheet or "").suffix in suffixes:
            raise InvalidTable(f"{path} has no member {wanted!r}, only {_listed(members)}")
        if len(members) == 1:
            return [self.sheet(members[0].source, members[0].read())]
        return self.archive(str(path), members)

    def archive(self, source: str, members: list[Member]) -> list[Sheet]:
        """Every member that holds a time series."""
        data = [m for m in members if not _METADATA.search(PurePosixPath(m.name).name)] or members
        found: dict[str, Sheet] = {}
        documents: list[Member] = []
        faults: list[InvalidTable] = []
        for member in data:
            content = member.read()
            if re.search(rb"<(\w+:)?\w+_MarketDocument\b", content[:1000]):
                documents.append(member)
                continue
            try:
                found[member.name] = self.sheet(member.source, content)
            except InvalidTable as error:
                if not isinstance(error, NoSeries) and _may_hold_series(content):
                    raise
                faults.append(error)
        kept = {name: sheet for name, sheet in found.items() if self.holds_series(sheet)}
        for member in (member for member in members if member not in data):
            # Whatever it is called, a table in the tidy table's own terms is data.
            if re.match(rb"(?i)(.*,)?\W*time\W*,", content := member.read()):
                kept[member.name] = self.sheet(member.source, content)
        chosen = [kept[member.name] for member in members if member.name in kept]
        if documents:
            chosen.append(replies.read_entsoe(source, _roots(documents), self.choice))
        if not chosen:
            names = _listed(members)
            cause = f" ({faults[0]})" if faults else ""
            raise InvalidTable(
                f"{source} has no time series among {names}{cause}; name one with --sheet"
            )
        if others := [m for m in members if m.name not in kept and m not in documents]:
            chosen[0].account.append(f"members with no time series left out: {_listed(others, 3)}")
        return chosen

    def holds_series(self, sheet: Sheet) -> bool:
        """Whether it has times, and either many rows or a column that is known or asked for."""
        names = [column.name for column in sheet.columns]
        dated = [plain(c.name) for c in sheet.columns if any(map(is_time, c.sample()[:3]))]
        known = "time" in map(plain, names) or any(map(_names_values, names))
        if self.choice.count_in(names):
            return True
        if dated:
            # Days from and to which each row holds make a list, such as one of stations.
            spans = all(START.search(name) or END.search(name) for name in dated)
            is_long = len(sheet.lines) >= FEWEST_SERIES_ROWS and not spans
            return known or is_long or _has_clock(sheet)
        return any(map(names_time, names)) and (known or len(sheet.lines) >= 24)

    def sheet(self, source: str, data: bytes) -> Sheet:
        if data.startswith(b"PAR1"):
            return records.read_parquet(source, data)
        if data.startswith((workbook.ZIP, workbook.COMPOUND_FILE)):
            return workbook.read(source, data, self.choice)
        if data.startswith(b"%PDF"):
            raise NoSeries(f"{source} is a PDF file, which is not read; ask for CSV")
        text, name, sure = encoding.decode(source, data, self.hints.encoding, self.country)
        if _MARKUP.match(text) and not _is_html(text):
            return self.xml(source, data)
        if _MARKUP.match(text):
            sheet = self.html(source, text)
        elif _JSON.match(text):
            sheet = self.json(source, text)
        elif nem12.SIGNATURE.match(text):
            sheet = nem12.read(source, text, self.choice, self.hints.file_timezone, self.alone)
        else:
            sheet = delimited.read(source, text, self.choice)
        sheet.doubtful_encoding = "" if sure else name
        sheet.account.insert(0, name.upper())
        return sheet

    def json(self, source: str, text: str) -> Sheet:
        try:
            document = records.document(source, text)
        except InvalidTable:
            # Its replies can hold a bare nan, or break off with a message.
            if '"utc_offset_seconds"' in text[:1000] and '_units"' in text[:1000]:
                return replies.read_reply(source, text, replies.OPEN_METEO, self.choice)
            raise
        if sheet := replies.read_json(source, text, document, self.hints, self.choice):
            return sheet
        if document is None or _are_records(document, text, self.choice):
            return records.read_json(source, text)
        return json_tables.read(source, document, self.choice)

    def html(self, source: str, text: str) -> Sheet:
        if not (rows := markup.html_rows(source, text)):
            raise NoSeries(f"{source} is a web page with no table; the download may have failed")
        sheet = stacked.read(source, rows, self.choice)
        sheet.account.insert(0, "HTML")
        return sheet

    def xml(self, source: str, data: bytes) -> Sheet:
        with replies.named(source):
            root = xml_body.decode(data)
        if root.tag.endswith("_MarketDocument"):
            return replies.read_entsoe(source, [root], self.choice)
        if root.tag == "Workbook":
            return workbook.pick(source, markup.worksheets(source, root), self.choice)
        if green_button.is_feed(root):
            return green_button.read(source, root, self.choice)
        raise NoSeries(
            f"{source} is XML of an unknown kind, {quoted(root.tag)}; only ENTSO-E's, Green "
            "Button's and Excel's are read"
        )


def _roots(members: list[Member]) -> Iterator[Element]:
    for member in members:
        with replies.named(member.source):
            root = xml_body.decode(member.read())
        yield root


def _is_html(text: str) -> bool:
    """By the first element, which a declaration and comments may precede."""
    first = re.search(r"<(?!\?|!--)", text[: 2**16])
    return bool(first and _HTML.match(text, first.start()))


def _listed(members: list[Member], most: int = 8) -> str:
    return first_of([member.name for member in members], most, 80)


def _names_values(name: str) -> bool:
    words = plain(name)
    return words.replace(" ", "_") in VALUES or any(q.search(words) for q in QUANTITIES.values())


def _are_records(document: Any, text: str, choice: Choice) -> bool:
    """Whether the objects at the top are the rows themselves: an array, or JSON Lines of one."""
    is_array = isinstance(document, list)
    first = document[0] if is_array and document else document
    if not isinstance(first, dict) or (not is_array and "\n" in text.strip()):
        return False
    names = [name for name, value in first.items() if not isinstance(value, list | dict)]
    if is_array and len(names) == len(first):
        return True
    has_values = bool(choice.count_in(names)) or any(map(_names_values, names))
    return (
        has_values
        and any(map(names_time, names))
        and (is_array or len(names) == len(first) or "time" in names)
    )


def _has_clock(sheet: Sheet) -> bool:
    return any(re.search(r"\d:\d\d", text) for c in sheet.columns for text in c.sample()[:3])


def _may_hold_series(content: bytes) -> bool:
    """Whether a member that cannot be read must stop the run, lest its data go missing."""
    if content.startswith((b"PAR1", workbook.ZIP, workbook.COMPOUND_FILE)):
        return True
    head = content[: 2**16].replace(b"\0", b"")
    return b"IntervalReading" in head or len(_DATED_LINE.findall(head)) > 1
