"""Smoothers of a seasonal shape: evenly spaced values along the first axis, which wraps round."""

import numpy as np
from scipy.ndimage import correlate1d, uniform_filter1d

from ..core.kernel import Floats

SPANS = TWEETER, MIDRANGE, WOOFER = 0.05, 0.2, 0.5  # Friedman's, as shares of the period


def exponential(shape: Floats, decay: float, reach: int) -> Floats:
    """The two-sided exponential smoother of Takeda (2016), eqs. 4.72–4.73, with λ and p.

    The exponent ⌊j⌋ of eq. 4.73 should be |j|. Values 0 to N have the period N + 1, not N.
    """
    weights = decay ** np.abs(np.arange(-reach, reach + 1))
    return correlate1d(shape, weights / weights.sum(), axis=0, mode="wrap")


def friedman(shape: Floats) -> Floats:
    """Friedman's variable-span smoother (1984), the s of Takeda's eqs. 5.4 and 5.9.

    At each point it takes the span whose running line best predicts the nearby values left out.
    """
    fits = [_running_line(shape, span) for span in SPANS]
    errors = [
        _running_line(np.abs(shape - fit) / (1 - 1 / _width(shape, span)), MIDRANGE)
        for fit, span in zip(fits, SPANS, strict=True)
    ]
    best = _running_line(np.take(SPANS, np.argmin(errors, axis=0)), MIDRANGE)
    narrower = np.maximum(MIDRANGE - best, 0) / (MIDRANGE - TWEETER)
    wider = np.maximum(best - MIDRANGE, 0) / (WOOFER - MIDRANGE)
    mixed = narrower * fits[0] + (1 - narrower - wider) * fits[1] + wider * fits[2]
    return _running_line(mixed, TWEETER)


def _running_line(shape: Floats, span: float) -> Floats:
    """Every window is centred on its point, where the least-squares line equals the mean."""
    return uniform_filter1d(shape, _width(shape, span), axis=0, mode="wrap")


def _width(shape: Floats, span: float) -> int:
    return 2 * max(int(span * len(shape) / 2 + 0.5), 2) + 1
