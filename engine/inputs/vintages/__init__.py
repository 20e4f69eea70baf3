"""Weather and schedules for the intervals not yet learnt, kept by station and vintage.

What a forecast sees depends only on its issue time, and not on how early or in what order the
inputs arrived. That is what lets a stream agree with a backtest.
"""

from .held import MOST_DAYS_AHEAD, Vintages
from .resolving import DATED_MEMORY

__all__ = ["DATED_MEMORY", "MOST_DAYS_AHEAD", "Vintages"]
