"""Weighted least absolute value, after Persaud (1991)."""

from .rls import Direct


class RobustDirect(Direct):
    """The regressions of `rls`, stepped by the update of `filters.wlav`."""

    absolute = True
