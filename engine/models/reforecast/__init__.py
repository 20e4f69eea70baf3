"""Re-forecasting of a system operator's forecast, after Kaur, Pedro and Coimbra (2014).

`trend` removes the daily shape, `regressors` reads what is left, `members` models it, `ensembles`
combines the members, and `model` keeps them all.
"""

from .model import Armax, Arx, BoxJenkins, General, Global, Hourly, Narx, Recursive, Weekday

__all__ = [
    "Armax",
    "Arx",
    "BoxJenkins",
    "General",
    "Global",
    "Hourly",
    "Narx",
    "Recursive",
    "Weekday",
]
