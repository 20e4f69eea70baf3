"""Bytes to text."""

import codecs
import re
from contextlib import suppress

from ...errors import InvalidTable
from ..cells.vocabulary import native_words

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp1252", "cp932", "cp949", "gb18030", "cp950", "euc_jp", "cp1251", "cp1250")
_BY_COUNTRY = {
    "JP": "cp932",
    "KR": "cp949",
    "CN": "gb18030",
    "TW": "cp950",
    "GR": "cp1253",
    "TR": "cp1254",
    **dict.fromkeys(("RU", "UA", "BY", "BG", "KZ"), "cp1251"),
    **dict.fromkeys(("PL", "CZ", "SK", "HU", "SI", "HR", "RO"), "cp1250"),
}
_HEAD = 2**16  # bytes that are searched for clues
# Western text has an accent here and there. Any other, read as Western, has runs and odd signs.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[^\x00-\x7fÀ-ÖØ-öø-ÿ°²€–’\xa0]|[À-ÿ]{2}(?<![a-zA-Z]..)")


def decode(
    source: str, data: bytes, given: str | None, country: str | None
) -> tuple[str, str, bool]:
    """The text, its encoding, and whether the file or the country bears that encoding out."""
    stated = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not stated and data[:_HEAD].count(0) > len(data[:_HEAD]) / 4:
        stated = "utf-16-le" if data[1:_HEAD:2].count(0) > data[:_HEAD:2].count(0) else "utf-16-be"
    for name in [stated] if stated else ["utf-8", *filter(None, [given])]:
        try:
            return data.decode(name).removeprefix("\ufeff"), name, True
        except LookupError:
            raise InvalidTable(f"--encoding {name!r} is unknown; try cp1252 or cp932") from None
        except UnicodeDecodeError as error:
            if stated or name == given:
                line = data.count(b"\n", 0, error.start) + 1
                raise InvalidTable(f"{source}, line {line}: not valid in encoding {name}") from None
    return _in_code_page(source, data, _BY_COUNTRY.get((country or "").upper()))


def _in_code_page(source: str, data: bytes, local: str | None) -> tuple[str, str, bool]:
    heads = {name: data[:_HEAD].decode(name, "replace") for name in _CODE_PAGES}
    words = {name: native_words(head[:4000]) for name, head in heads.items()}
    likely = sorted((name for name in words if words[name]), key=lambda name: -words[name])
    for name in filter(None, (*likely, local)):
        with suppress(UnicodeDecodeError):
            return data.decode(name), name, True
    with suppress(UnicodeDecodeError):
        if not _NOT_WESTERN.search(text := data.decode("cp1252")):
            return text, "cp1252", True

    from charset_normalizer import from_bytes

    telling = b"\n".join([line for line in data[: 16 * _HEAD].splitlines() if not line.isascii()])
    guesses = [match.encoding for match in from_bytes(telling, cp_isolation=list(_CODE_PAGES))]
    for name in (*guesses, *_CODE_PAGES) if b"\0" not in data[:_HEAD] else ():
        with suppress(UnicodeDecodeError):
            return data.decode(name), name, False
    raise InvalidTable(f"{source} is not text in a known encoding; name it with --encoding")
