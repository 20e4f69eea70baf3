"""Which forecasts are to be made at one time, and from which readings."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core.kernel import Indices
from ..core.outputs import Market


class Issue(NamedTuple):
    """The forecasts that are due as `step` starts. All times but `as_of` are steps."""

    step: int
    now: int  # the next to be learnt
    origin: int  # models forecast from here. Estimates stand in for the readings from `now` on
    awaited: int  # the readings before this should have come
    hours: range  # of HAM
    days: list[range]  # of DAM and WEEK at a gate. In an outlook, what HAM leaves of each day
    as_of: int  # Unix seconds: the inputs known by then count
    is_outlook: bool = False
    gate_origins: Sequence[int] = ()  # in an outlook, the usual `origin` at the gate of each day

    @property
    def last(self) -> int:
        return max(self.hours[-1], self.days[-1][-1]) if self.days else self.hours[-1]

    def ahead(self, dam: int) -> Iterator[tuple[Market, range, Indices]]:
        """The market, steps and horizons of each of `days`. `dam` is the day-ahead horizon."""
        for i, day in enumerate(self.days):
            if self.is_outlook:
                yield "OUTLOOK", day, np.full(len(day), dam)
            else:
                yield "WEEK" if i else "DAM", day, np.full(len(day), dam + i)
