"""Names for the places along one axis of a saved array.

They are saved beside the array. So a release may add, drop or reorder features and experts: what
was learnt goes to the place that now has its name, and a new place keeps its prior.
"""

import json
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .kernel import Indices

Chunk = NDArray[Any]

SUFFIX = "_labels"  # after an array's name, for the chunk that holds its labels
NEW = -1  # in place of a label's former place


class Labels(NamedTuple):
    """The `names` along `axis` of an array, or of each chunk of a table or a window."""

    names: tuple[str, ...]
    axis: int = -1
    fill: float | None = None  # for a new place, in place of its prior
    # For an axis that holds more than one number to a name. It takes the saved array, a new one to
    # write into, each name's former place, and the former count of names.
    carry: Callable[[Chunk, Chunk, Indices, int], None] | None = None

    def carried(self, saved: Chunk, former: tuple[str, ...], prior: Chunk) -> Chunk:
        """`saved`, which was laid out by the `former` names, as laid out by these.

        `prior` is the same chunk of a new area.
        """
        places = {name: place for place, name in enumerate(former)}
        sources = np.array([places.get(name, NEW) for name in self.names])
        result = prior.copy() if self.fill is None else np.full_like(prior, self.fill)
        for axis, length in enumerate(saved.shape):  # the settings may have changed as well
            if axis != self.axis % saved.ndim:
                result = result.take(range(length), axis, mode="clip")
        if self.carry:
            self.carry(saved, result, sources, len(former))
        else:
            old, new = np.moveaxis(saved, self.axis, 0), np.moveaxis(result, self.axis, 0)
            new[sources != NEW] = old[sources[sources != NEW]]
        return result


@lru_cache(maxsize=256)
def encode(names: tuple[str, ...]) -> Chunk:
    """`names` as the bytes of a JSON array."""
    return np.frombuffer(json.dumps(names).encode(), np.uint8)


def decode(chunk: Chunk) -> tuple[str, ...]:
    return tuple(json.loads(chunk.tobytes()))
