"""Numbers, with either decimal mark and any grouping of thousands."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any

from numpy.typing import NDArray

from .sheet import Column, Sheet, quoted

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n/e", "nd", "n/d", "nan", "null", "none", "nil", "missing", "m"}
    | {"-", "--", "---", "–", "—", ".", "..", "...", "///", "×", "k.a.", "<na>", "\\n", "欠測"}
    | {"#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
_TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}})"
        rf"(?:[{point}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}


def is_numeric(column: Column) -> bool:
    texts = [text for text in column.sample() if text.lower() not in MISSING]
    numbers = sum(
        any(form.fullmatch(_normal(text)) for form in _WRITTEN.values()) for text in texts
    )
    return numbers > len(texts) / 2


def numbers(sheet: Sheet, column: Column, given: str | None, truths: bool = False) -> NDArray[Any]:
    """A float for each row, exactly as written; NaN where it is missing."""
    mark = given or _decimal_mark(sheet, column)
    if mark == "comma" and "decimal commas" not in sheet.account:
        sheet.account.append("decimal commas")
    return sheet.each(column, partial(_number, mark=mark, truths=truths))


def _decimal_mark(sheet: Sheet, column: Column) -> str:
    commas = any("," in text for text in column.texts)
    if not commas and sheet.typed:
        return "point"
    if shown := _mark_shown(column.texts):
        return shown
    doubtful = next((text for text in column.texts if _EITHER.fullmatch(text)), None)
    if doubtful is None:
        return "point"
    marks = {_mark_shown(other.texts[:1000]) for other in sheet.columns if is_numeric(other)}
    # A workbook has no separator, and its true numbers have points whatever its text has.
    if "comma" in marks and ("point" not in marks or not sheet.separator):
        return "comma"
    # Where commas separate cells they are seldom a decimal mark; where semicolons do, often.
    usual = sheet.separator == "," or (not commas and sheet.separator != ";")
    if "comma" not in marks and ("point" in marks or usual):
        return "point"
    row = int((column.codes == column.texts.index(doubtful)).argmax())
    cause = f"{doubtful!r} may have decimals or thousands; give --decimal point or --decimal comma"
    raise sheet.error(column, row, cause)


def _mark_shown(texts: Iterable[str]) -> str | None:
    votes = Counter[str]()
    for text in texts:
        if ("," in text or "." in text) and text.lower() not in MISSING:
            fitting = [mark for mark, form in _WRITTEN.items() if form.fullmatch(_normal(text))]
            votes.update(fitting if len(fitting) == 1 else ())
            if votes.total() >= 100:
                break
    return votes.most_common(1)[0][0] if votes else None


def _normal(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")


def _number(text: str, mark: str, truths: bool) -> float:
    try:
        if "_" not in text and (mark == "point" or "." not in text):
            return float(text)
    except ValueError:
        pass
    if text.lower() in MISSING:
        return math.nan
    if truths and text.lower() in _TRUTHS:
        return _TRUTHS[text.lower()]
    if _WRITTEN[mark].fullmatch(normal := _normal(text)) and any(map(str.isdigit, normal)):
        bare = re.sub(r"[, '’]" if mark == "point" else r"[. '’]", "", normal)
        return float(bare.replace(",", "."))
    raise ValueError(
        f"{quoted(text)} is not a number" + " with a decimal comma" * (mark == "comma")
    )
