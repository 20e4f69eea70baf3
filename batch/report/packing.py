"""Data in the forms that pages/report-data.js reads. None of them can end a <script> element."""

import base64
import json
import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.core.kernel import Vector

FIGURES = 4  # significant, of a series' large values
LARGEST = 2**29  # steps, so that the code of a difference fits in 32 bits


@dataclass(frozen=True)
class Series:
    """Many numbers, to be rounded to multiples of `step`."""

    values: Vector
    step: float


def step_for(values: Vector) -> float:
    """The power of ten that keeps FIGURES of `values`, but for the largest hundredth of them."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    large = float(np.quantile(sizes, 0.99)) if len(sizes) else 1.0
    return 10.0 ** max(math.floor(math.log10(large)) + 1 - FIGURES, -12)


def finite(value: Any) -> Any:
    """`value` with None for each NaN or infinity within it, since JSON has neither."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def inline_json(value: Any) -> bytes:
    return json.dumps(finite(value), separators=(",", ":")).replace("<", "\\u003c").encode()


def pack(value: Any) -> bytes:
    """Base64 of the zlib stream of a line of JSON, and then of each Series that it refers to."""
    tail = bytearray()

    def refer(series: Series) -> dict[str, Any]:
        reference = {"$series": [len(tail), len(series.values), series.step]}
        tail.extend(_encode(series))
        return reference

    head = json.dumps(finite(value), separators=(",", ":"), default=refer).encode()
    return base64.b64encode(zlib.compress(head + b"\n" + tail))


def _encode(series: Series) -> bytes:
    """A code for each value: 0 if it is missing, else 1 + the zigzag of its change in steps.

    All the lowest bytes come first, and so on, which leaves long runs of zeros to compress.
    """
    known = np.isfinite(series.values)
    limit = (LARGEST - 1) * series.step
    steps = np.rint(series.values[known].clip(-limit, limit) / series.step).astype(np.int64)
    changes = np.diff(steps, prepend=0)
    codes = np.zeros(len(known), "<u4")
    codes[known] = 1 + 2 * np.abs(changes) - (changes < 0)
    return codes.view(np.uint8).reshape(-1, 4).T.tobytes()
