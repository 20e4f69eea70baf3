"""The one interface of every forecasting method."""

from typing import NamedTuple, Protocol

import numpy as np

from ..core.frame import Frame
from ..core.kernel import Indices, Matrix
from ..core.memory import Memory
from ..settings import AreaSettings

MEAN = 0  # the column of a model's answer that holds the forecast, over `Frame.level`
DOUBT = 1  # the column for its own sense of the error, in the same unit; 0 if it has none
NOTES = 2  # the first of any further columns, which are the model's own


class Request(NamedTuple):
    """Consecutive rows of the frame to forecast."""

    # `Frame.values` is filled before this row. It is `Frame.now`, or later while a meter is silent.
    origin: int
    first: int
    horizons: Indices  # for each row from `first` on, an index into `AreaSettings.horizons`


def ham_horizons(settings: AreaSettings) -> Indices:
    """The `horizons` of a request for HAM. A lead that has none of its own takes the next."""
    return np.searchsorted(settings.leads, np.arange(1, settings.leads[-1] + 1)).astype(np.int64)


class Model(Protocol):
    """Learns one interval at a time, and forecasts from what it has learnt.

    A model is first called once the frame holds a day of readings, which is repeated back through
    the history, and must then forecast about as well as "the same as yesterday".

    One whose day-ahead forecasts hold only from the origin that it has at the gate sets
    `keeps_gate_origin = True`. An outlook then asks it from there, even if that is before `now`.
    """

    width: int  # how many columns `forecast` returns: NOTES or more

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        """Take every array that must outlive a restart from `memory`."""
        ...

    def learn(self, frame: Frame, issued: Matrix) -> None:
        """Step past row `frame.now`. Every row comes in turn, whether observed or not.

        `issued` (horizons × width) is what `forecast` answered for that row, or NaN if not asked.
        """
        ...

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        """Answer with rows × width, and change nothing."""
        ...
