"""The expected imbalance cost of a position, and the bid that makes it least.

The outcome is `mean + scale * error`, or `lowest` if that is more. The error's CDF is linear
between EDGES, so the expectation is exact. Power is in MW.
"""

import numpy as np

from ..core.kernel import Matrix, Vector, kernel
from ..uncertainty.distribution import EDGES

# The chance of an outcome beyond the most extreme bid. Where a large miss to one side is free or
# pays, as under a single price, the cost has no minimum, and the bid stops at p05 or p95.
TAIL, FREE_TAIL = 0.001, 0.05
NARROWINGS = 14  # of the golden section, which leave a thousandth of the first bracket
_GOLDEN = (3 - 5**0.5) / 2

# The area's tolerance and its floor, whether a breach is priced whole, and `lowest`.
Terms = tuple[float, float, bool, float]


@kernel
def allowance(position: float, tolerance: float, floor: float) -> float:
    """How many MW the outcome may lie from `position` without a breach."""
    return max(tolerance * abs(position), floor)


@kernel
def expected_cost(
    position: float, mean: float, scale: float, cdf: Vector, rates: Vector, terms: Terms
) -> float:
    """`rates` are the interval's row of `tariff.rates`."""
    curve = _curve(cdf)
    return _cost(position, _outlook(mean, scale, curve, terms[3]), curve, _sides(rates), terms)


@kernel
def cheapest_bids(
    means: Vector,
    scales: Vector,
    cdfs: Matrix,
    rates: Matrix,
    terms: Terms,
) -> Vector:
    """For each interval, the position of least expected cost; the median if none is cheaper.

    None is where the `rates` are NaN.
    """
    bids, curve = np.empty(len(means)), _curve(cdfs[0])
    for i, cdf in enumerate(cdfs):
        if i and not np.array_equal(cdf, cdfs[i - 1]):
            curve = _curve(cdf)
        bids[i] = _cheapest(means[i], scales[i], cdf, curve, _sides(rates[i]), terms)
    return bids


@kernel
def interpolate(x: float, xs: Vector, ys: Vector) -> float:
    """As `np.interp`, which numba makes slow for a single point."""
    above = min(max(np.searchsorted(xs, x), 1), len(xs) - 1)
    width = xs[above] - xs[above - 1]
    share = min(max((x - xs[above - 1]) / width, 0.0), 1.0) if width > 0 else 0.0
    return ys[above - 1] + share * (ys[above] - ys[above - 1])


Sides = tuple[float, float, float, float]
Outlook = tuple[float, float, float, float]


@kernel
def _cheapest(
    mean: float, scale: float, cdf: Vector, curve: Matrix, sides: Sides, terms: Terms
) -> float:
    lowest = terms[3]
    median = max(mean + scale * interpolate(0.5, cdf, EDGES), lowest)
    low = interpolate(TAIL if sides[1] > 0 else FREE_TAIL, cdf, EDGES)
    high = interpolate(1 - (TAIL if sides[3] > 0 else FREE_TAIL), cdf, EDGES)
    low, high = max(mean + scale * low, lowest), max(mean + scale * high, lowest)
    if not low < high:
        return median
    outlook = _outlook(mean, scale, curve, lowest)

    # The cost can have several dips, so scan for the deepest before narrowing in on it.
    best, least, left, right, previous = low, np.inf, low, high, -np.inf
    for edge in range(0, len(EDGES), 2):
        bid = min(max(mean + scale * EDGES[edge], low), high)
        if bid > previous:
            cost = _cost(bid, outlook, curve, sides, terms)
            if cost < least:
                best, least, left, right = bid, cost, max(previous, low), bid
            elif previous == best:
                right = bid
            previous = bid
    for _ in range(NARROWINGS):
        bid = best + _GOLDEN * ((right if right - best > best - left else left) - best)
        cost = _cost(bid, outlook, curve, sides, terms)
        if cost < least:
            left, right = (best, right) if bid > best else (left, best)
            best, least = bid, cost
        else:
            left, right = (left, bid) if bid > best else (bid, right)
    return best if least < _cost(median, outlook, curve, sides, terms) else median


@kernel
def _sides(rates: Vector) -> Sides:
    return rates[0], rates[1], rates[2], rates[3]


@kernel
def _curve(cdf: Vector) -> Matrix:
    """At each edge: the CDF, its integral so far, and its slope up to the next edge."""
    curve = np.zeros((len(EDGES), 3))
    for i in range(len(EDGES) - 1):
        width = EDGES[i + 1] - EDGES[i]
        curve[i, 0], curve[i, 2] = cdf[i], (cdf[i + 1] - cdf[i]) / width
        curve[i + 1, 1] = curve[i, 1] + width * (cdf[i] + cdf[i + 1]) / 2
    curve[-1, 0] = 1.0
    return curve


@kernel
def _outlook(mean: float, scale: float, curve: Matrix, lowest: float) -> Outlook:
    """`mean`, `scale`, the part of the CDF's integral that `lowest` cuts off, and the true mean."""
    scale = max(scale, 1e-12)
    cut = _under(lowest, (mean, scale, 0.0, 0.0), curve, lowest)[1]
    return mean, scale, cut, mean + scale * (EDGES[-1] - curve[-1, 1]) + cut


@kernel
def _under(value: float, outlook: Outlook, curve: Matrix, lowest: float) -> tuple[float, float]:
    """The chance that the outcome is under `value`, and the expected amount by which it is."""
    mean, scale, cut, _ = outlook
    error = (value - mean) / scale
    if value < lowest or error < EDGES[0]:
        return 0.0, 0.0
    edge, count = 0, len(EDGES)
    while count > 1:
        half = count // 2
        edge += half * (EDGES[edge + half] <= error)
        count -= half
    step = error - EDGES[edge]
    chance = curve[edge, 0] + step * curve[edge, 2]
    return chance, scale * (curve[edge, 1] + step * (curve[edge, 0] + chance) / 2) - cut


@kernel
def _cost(position: float, outlook: Outlook, curve: Matrix, sides: Sides, terms: Terms) -> float:
    tolerance, floor, whole, lowest = terms
    over, over_beyond, under, under_beyond = sides
    band, expected = allowance(position, tolerance, floor), outlook[3]
    below = _under(position, outlook, curve, lowest)[1]
    chance_low, far_below = _under(position - band, outlook, curve, lowest)
    chance_not_high, below_top = _under(position + band, outlook, curve, lowest)
    # E[max(y - x, 0)] = E[max(x - y, 0)] + E[y] - x
    above, far_above = below + expected - position, below_top + expected - position - band
    if whole:
        far_below += band * chance_low
        far_above += band * (1 - chance_not_high)
    within = over * (above - far_above) + under * (below - far_below)
    return within + over_beyond * far_above + under_beyond * far_below
