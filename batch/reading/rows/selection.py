"""`--where`: keeps the rows that have given texts."""

import numpy as np

from ..cells.sheet import Sheet, quoted
from ..cells.vocabulary import plain
from ..columns.roles import called
from ..hints import Hints, listed


def select(sheet: Sheet, hints: Hints) -> None:
    for name, wanted in hints.where.items():
        for column in called(sheet, name)[:1]:
            kept = np.zeros(len(column.texts), bool)
            for text in listed(wanted):
                exact = np.array([each == text for each in column.texts])
                kept |= exact if exact.any() else [plain(e) == plain(text) for e in column.texts]
            if not kept.any():
                found = ", ".join(map(quoted, list(dict.fromkeys(column.texts))[:12]))
                raise sheet.header_error(f"--where leaves no row: {column.name!r} has {found}")
            sheet.keep(kept[column.codes])
            sheet.account.append(f"only rows whose {column.name!r} is as --where says")
