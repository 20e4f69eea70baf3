"""Tensor-product splines for demand and PV (Matsumoto and Yamada 2021).

`terms` says what each surface multiplies, `smoother` fits them, and `model` forecasts.
"""

from .model import Demand, Solar

__all__ = ["Demand", "Solar"]
