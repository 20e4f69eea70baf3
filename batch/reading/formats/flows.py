"""What a meter's channels come to: the load, the export and their difference."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....sources.replies import Series
from .tidy import split


def totals(taken: Sequence[Series], exported: Sequence[Series]) -> list[Series]:
    """The fields `load`, `export` and `net` of one place.

    A channel adds nothing at a time for which it has no entry, as before it was installed. A
    missing value makes the sum missing.
    """
    found = _sum("load", taken) + _sum("export", exported)
    if taken and exported:
        found += _sum("net", [*taken, *(each._replace(values=-each.values) for each in exported)])
    return found


def _sum(field: str, channels: Sequence[Series]) -> list[Series]:
    step = math.gcd(*(channel.seconds for channel in channels))
    parts = [split(channel, step) for channel in channels]
    found = []
    for seconds in sorted({part.seconds for part in parts}):
        values = pd.concat([pd.Series(p.values, p.starts) for p in parts if p.seconds == seconds])
        sums = values.groupby(level=0).sum().mask(values.isna().groupby(level=0).any())
        found.append(
            Series(field, sums.index.to_numpy(), np.asarray(sums, float), seconds, parts[0].place)
        )
    return found
