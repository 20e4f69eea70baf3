"""Tensor-product splines for demand and PV (Matsumoto and Yamada 2021).

`terms` says what each surface multiplies, `smoother` fits them, and `model` forecasts.
`capacity` scales those of PV, and `residuals` corrects both from their latest misses.
"""

from .model import Demand, Solar

__all__ = ["Demand", "Solar"]
