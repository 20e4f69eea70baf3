"""Persaud's (1991) load models A to D, with his estimators and filters."""

from .offline import A, ALav, B, C, CLav, CLp
from .online import DKalman, DRobust, DSmoothing, DWlav

__all__ = ["A", "ALav", "B", "C", "CLav", "CLp", "DKalman", "DRobust", "DSmoothing", "DWlav"]
