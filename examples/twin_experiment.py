"""The twin experiment of Takeda (2016), §4.6: can a filter find the parts of a simulated load?

    pip install '.[examples]'
    python examples/twin_experiment.py [picture.png]

The load is a trend, a weekly and a daily sine, a 12-hour oscillation and noise of 2 GW. Each filter
sees only their sum for three weeks, and forecasts the fourth. The paper gives no λ, noise, prior or
amplitude of the oscillation, so those are ours. It should print about these errors (RMS, in GW):

                              load  trend  weekly  daily    AR
    each square-root filter   1.09   0.33    0.37   0.76  1.41
    EnKF/PO                   1.20   0.49    0.38   0.79  1.41
    PF                       17.84  17.33    2.48   2.21  1.41
    EnSRF, unsmoothed         1.21   0.39    1.34   1.49  1.41

As in the paper, the trend is found after a week, smoothing steadies the shapes, and the particles
degenerate. Unlike there, EnKF/PO does not fail, and no filter finds the AR: 12 hours divide a day,
so the seasonal shapes can hold the oscillation, and they take part of it.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from gridahead.engine.core.kernel import Matrix, Vector
from gridahead.engine.filters import analysis, particle
from gridahead.engine.filters.random import seeded
from gridahead.engine.filters.smoothers import exponential

Analysis = Callable[[Matrix, Matrix, Vector, Matrix], None]
Parts = dict[str, Vector]

DAY, WEEK = 24, 168
LEARNT, HOURS = 3 * WEEK, 4 * WEEK
MEMBERS = 300
NOISE = 2.0  # GW

# The states. Each seasonal shape is its last period, latest first.
TREND, TREND_BEFORE, AR, AR_BEFORE, PHI, THETA = range(6)
WEEKLY, DAILY = slice(6, 6 + WEEK), slice(6 + WEEK, 6 + WEEK + DAY)
PARTS = {"trend": TREND, "weekly": WEEKLY.start, "daily": DAILY.start, "AR": AR}
DRIFT = {TREND: 1e-5, WEEKLY.start: 0.01, DAILY.start: 0.01, AR: 0.02, PHI: 0.02, THETA: 0.002}
WEEKLY_DECAY, DAILY_DECAY, REACH = 0.1, 0.01, 6  # λ and p. λ is small, since it acts every hour


def filters() -> dict[str, tuple[Analysis, int]]:
    """Each filter, with its number of members."""
    return {
        "EnSRF": (analysis.ensrf, MEMBERS),
        "EnKF/SR": (analysis.enkf_sr, MEMBERS),
        "ETKF": (analysis.etkf, MEMBERS),
        "EAKF": (analysis.eakf, MEMBERS),
        "EnKF/PO": (partial(analysis.enkf, generator=seeded(1)), MEMBERS),
        "PF": (partial(particle.bootstrap, generator=seeded(1)), 3 * MEMBERS),
    }


def simulate() -> tuple[Parts, Vector]:
    """The true parts and the observed load, eqs. 4.58–4.63."""
    t = np.arange(1, HOURS + 1)
    parts = {
        "trend": 35 + 3 * t / WEEK,
        "weekly": 4 * np.sin(2 * np.pi * t / WEEK),
        "daily": 4 * np.sin(2 * np.pi * t / DAY),
        "AR": 2 * np.sin(np.pi / 6 * t),  # solves eq. 4.62 with φ₂ = −1 and θ = π/6
    }
    load = np.sum(list(parts.values()), axis=0)
    return {"load": load, **parts}, load + np.random.default_rng(0).normal(0, NOISE, HOURS)


def prior(members: int, rng: np.random.Generator) -> Matrix:
    """Wide distributions, uniform for the bounded parameters (§4.5)."""
    x = rng.normal(0, 4, (DAILY.stop, members))
    x[TREND] += 35
    x[TREND_BEFORE] = x[TREND] + rng.normal(0, 0.03, members)
    x[[PHI, THETA]] = rng.logistic(size=(2, members))
    for shape in (WEEKLY, DAILY):
        x[shape] -= x[shape].mean(0)
    return x


def advance(x: Matrix, rng: np.random.Generator) -> None:
    """The system model, eqs. 4.64–4.70."""
    x[[TREND, TREND_BEFORE]] = 2 * x[TREND] - x[TREND_BEFORE], x[TREND]
    for shape in (WEEKLY, DAILY):
        x[shape] = np.roll(x[shape], 1, axis=0)
        x[shape.start] = -x[shape][1:].sum(0)
    phi2, theta = -1 / (1 + np.exp(x[PHI])), np.pi / (1 + np.exp(-x[THETA]))
    phi1 = 2 * np.sqrt(-phi2) * np.cos(theta)
    x[[AR, AR_BEFORE]] = phi1 * x[AR] + phi2 * x[AR_BEFORE], x[AR]
    for state, size in DRIFT.items():
        x[state] += rng.normal(0, size, x.shape[1])


def estimate(observed: Vector, analyse: Analysis, members: int, smooth: bool = True) -> Parts:
    """The ensemble's mean of each part: filtered for three weeks, and then forecast."""
    rng, rows = np.random.default_rng(1), list(PARTS.values())
    x, means = prior(members, rng), np.empty((len(PARTS), HOURS))
    for hour in range(HOURS):
        advance(x, rng)
        if hour < LEARNT:
            analyse(x, x[rows].sum(0)[None], observed[hour, None], np.array([[NOISE**2]]))
            if smooth:
                x[WEEKLY] = exponential(x[WEEKLY], WEEKLY_DECAY, REACH)
                x[DAILY] = exponential(x[DAILY], DAILY_DECAY, REACH)
        means[:, hour] = x[rows].mean(1)
    return {"load": means.sum(0), **dict(zip(PARTS, means, strict=True))}


def scores(truth: Parts, found: Parts) -> dict[str, float]:
    """The root mean square error of each part over the week that was forecast."""
    return {name: np.sqrt(np.mean((found[name] - truth[name])[LEARNT:] ** 2)) for name in truth}


def draw(truth: Parts, observed: Vector, found: Parts, path: str) -> None:
    from matplotlib.figure import Figure

    figure, days = Figure((9, 6.5), layout="constrained"), np.arange(HOURS) / DAY
    panels = figure.subplots(len(truth), sharex=True)
    panels[0].plot(days, observed, ".", color="0.7", markersize=2, label="observed")
    for panel, name in zip(panels, truth, strict=True):
        panel.plot(days, truth[name], color="tab:orange", linewidth=1.6, label="true")
        panel.plot(days, found[name], color="tab:blue", linewidth=0.9, label="EnSRF")
        panel.axvspan(LEARNT / DAY, HOURS / DAY, color="0.93", label="forecast")
        panel.set(ylabel=f"{name}, GW", xlim=(0, HOURS / DAY))
    panels[0].set_title("A simulated load, and the parts that the filter finds in it", loc="left")
    panels[-1].set(xlabel="day", xticks=range(0, 29, 7))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(path, dpi=80)


def main() -> None:
    truth, observed = simulate()
    runs = {name: estimate(observed, *method) for name, method in filters().items()}
    runs["unsmoothed"] = estimate(observed, analysis.ensrf, MEMBERS, smooth=False)
    print(" " * 10 + "".join(f"{name:>8}" for name in truth))
    for name, found in runs.items():
        print(f"{name:10}" + "".join(f"{score:8.2f}" for score in scores(truth, found).values()))
    if len(sys.argv) > 1:
        draw(truth, observed, runs["EnSRF"], sys.argv[1])


if __name__ == "__main__":
    main()
