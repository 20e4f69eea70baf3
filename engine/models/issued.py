"""What was issued for each interval at each horizon, kept until its reading comes."""

import numpy as np

from ..core.kernel import Indices, Matrix, Tensor, kernel
from ..core.labels import Labels
from ..core.memory import Memory
from ..settings import AreaSettings
from .protocol import Request


class Issued:
    """`width` numbers for each row of the frame and each horizon. `columns` may name them."""

    def __init__(
        self,
        memory: Memory,
        name: str,
        settings: AreaSettings,
        width: int,
        columns: Labels | None = None,
    ) -> None:
        self._window = memory.window(name, len(settings.horizons), width, labels=columns)
        self._dam = settings.ham_leads
        self.data: Tensor = self._window.data  # rows × horizons × width; NaN if never issued

    def file(self, request: Request, values: Matrix) -> None:
        """Keep each row of `values` under its interval and horizon.

        Of the leads that share one of HAM's horizons only the last is kept, which is the horizon's.
        """
        _scatter(self.data, request.first, request.horizons, values, self._dam)
        self._window.touch(request.first, len(values))

    def adopt(self, other: "Issued | None") -> None:
        """Hold what `other` holds; with None, nothing."""
        self.data[:] = np.nan if other is None else other.data
        self._window.touch(0, len(self.data))

    def clear(self, row: int) -> None:
        self.data[row] = np.nan
        self._window.touch(row)


@kernel
def _scatter(issued: Tensor, first: int, horizons: Indices, values: Matrix, dam: int) -> None:
    for point, horizon in enumerate(horizons):
        if horizon < dam and point + 1 < len(horizons) and horizons[point + 1] == horizon:
            continue
        for column in range(values.shape[1]):
            issued[first + point, horizon, column] = values[point, column]
