"""Explanations and scenarios from an area's saved state, and their form in JSON."""

from collections.abc import Callable
from typing import Any

import msgspec

from ...engine import Area, Config, Explanation, Scenarios
from ...engine.core.outputs import iso
from ...state import Store
from .saved_areas import SavedAreas

MOST_QUESTIONS = 8  # in hand at once

Question = Callable[[Area], Explanation | Scenarios]


class Explainer:
    """Answers a question about an area in `store`, in JSON."""

    def __init__(self, config: Config, store: Store) -> None:
        self._areas, self._store = SavedAreas(config, MOST_QUESTIONS), store

    def close(self) -> None:
        self._areas.close()

    async def answer(self, name: str, question: Question) -> bytes:
        """The answer to `question` about the area `name`, in JSON."""
        return await self._areas.read(
            self._store, name, lambda area: msgspec.json.encode(document(question(area)))
        )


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
