"""Explanations and scenarios as plain values."""

from collections.abc import Callable
from typing import Any

import msgspec

from ...engine import Area, Explanation, Scenarios
from ...engine.core.outputs import iso

Question = Callable[[Area], Explanation | Scenarios]


def document(answer: Explanation | Scenarios) -> dict[str, Any]:
    """`answer` in plain values, with times in ISO 8601."""
    subject, times = {"area": answer.area, "target": answer.target}, answer.times.tolist()
    if isinstance(answer, Scenarios):
        return subject | {
            "issued_at": iso(answer.issued_at),
            "seed": answer.seed,
            "times": list(map(iso, times)),
            "forecast": answer.forecast.tolist(),
            "paths": answer.paths.tolist(),
        }
    columns = {"time": map(iso, times), "basis": answer.basis, "total": answer.total.tolist()}
    columns |= {name: values.tolist() for name, values in answer.components.items()}
    points = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return subject | {
        "model": answer.model,
        "as_of": iso(answer.as_of),
        "points": points,
        "responses": msgspec.to_builtins(answer.responses),
        "weights": answer.weights,
    }
