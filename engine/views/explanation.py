"""Why the load is what it is: its parts, the learnt responses, and the blend's weights."""

from collections.abc import Mapping

import numpy as np
from msgspec import Struct

from ..core.errors import Unexplained
from ..core.kernel import Indices, Matrix, Vector
from ..core.outputs import FORECAST, iso
from ..core.targets import SOLD, Target
from ..inputs.calendar import Calendar
from ..models.blend.mixture import Mixture
from ..models.correction import FILTERED
from ..models.ensrf import Structural
from ..models.ensrf.analysis import PARTS, decompose, responses
from ..models.protocol import MEAN, Model
from ..settings import AreaSettings
from ..targets.track import Track

# `residual` is what the structural model leaves over, or expects to. `adjustment` is what the rest
# of the area's model adds to the structural forecast.
COMPONENTS = (*PARTS, "residual", "adjustment")
PAST_DAYS = 7  # the history before them is needed to run in the slowest mean of the temperature


class Response(Struct, frozen=True):
    """Something learnt. `spread` is its standard deviation over the ensemble."""

    value: float
    spread: float
    unit: str


class Explanation(Struct, frozen=True, eq=False):
    """Intervals split into `COMPONENTS`, which add up to `total`. Power is in MW."""

    area: str
    target: Target
    model: str
    as_of: int  # the end of the last interval learnt from
    times: Indices
    basis: tuple[str, ...]  # what each total is: "reading", "estimate", "HAM", "DAM" or "WEEK"
    total: Vector
    components: dict[str, Vector]
    responses: dict[str, Response]  # only to the inputs that the area has
    weights: dict[str, dict[str, float]]  # by horizon, then expert; empty unless it is a blend


def explain(
    area: str,
    settings: AreaSettings,
    calendar: Calendar,
    tracks: Mapping[Target, Track],
    target: Target,
    now: int,
    steps: range,
    with_responses: bool = True,
) -> Explanation:
    """Explain those of `steps` that lie in the last PAST_DAYS before `now`, or have a forecast."""
    if target in SOLD:
        raise Unexplained(f"only load and net_load are explained, and not the {target} of {area!r}")
    if "load" not in tracks:
        raise Unexplained(f"the net_load of {area!r} has no load in it to be explained")
    if settings.members:
        raise Unexplained(f"{area!r} is the sum of its members: ask for one of those")
    load, view = tracks["load"], tracks["load"].frame(now)
    structural, column = _structural(load.model, settings)
    if not (load.history.ready and structural.has_learnt):
        raise Unexplained(f"area {area!r} needs more than a day of load readings to be explained")
    start, earliest = now - view.now, view.now - PAST_DAYS * settings.per_day
    known = np.arange(earliest, len(view.values))
    totals, horizons = _totals(load, known, view.now)
    wanted = _totals(tracks[target], known, view.now)[0] if target != "load" else totals
    has_total = ~np.isnan(totals + wanted)
    chosen = has_total & (known >= steps.start - start) & (known < steps.stop - start)
    if not chosen.any():
        reach = known[has_total].tolist() or [view.now]
        first, end = (iso(calendar.time_of(start + row)) for row in (reach[0], reach[-1] + 1))
        raise Unexplained(f"area {area!r} can now be explained from {first} until {end}")

    rows, horizons, totals, wanted = known[chosen], horizons[chosen], totals[chosen], wanted[chosen]
    parts = decompose(structural, view, range(rows[0], rows[-1] + 1))[rows - rows[0]]
    if not np.isfinite(parts).all():
        raise Unexplained(f"the structural model of {area!r} has failed, and is to start again")
    parts[:, PARTS.index("pv")] += wanted - totals  # net load is less all plants, wind too
    answers, ahead = load.answers[rows, horizons], rows >= view.now
    adjustment = np.nan_to_num(answers[:, MEAN] - answers[:, column]) * ahead * view.level
    table: Matrix = np.vstack([parts.T, wanted - parts.sum(axis=1) - adjustment, adjustment]) + 0.0
    markets = np.array([name.rstrip("0123456789") for name in settings.horizons])
    past = np.where(tracks[target].history.observed[rows] == 1, "reading", "estimate")
    weights = load.model.weights if isinstance(load.model, Mixture) else []
    learnt = responses(structural, view) if with_responses else {}
    return Explanation(
        area=area,
        target=target,
        model=settings.model,
        as_of=calendar.time_of(now),
        times=calendar.time_of(start) + rows * settings.interval_seconds,
        basis=tuple(np.where(ahead, markets[horizons], past).tolist()),
        total=wanted,
        components=dict(zip(COMPONENTS, table, strict=True)),
        responses={name: Response(*found) for name, found in learnt.items()},
        weights=dict(zip(settings.horizons, weights, strict=False)),
    )


def _structural(model: Model, settings: AreaSettings) -> tuple[Structural, int]:
    """The structural model within `model`, and the column of an answer that holds its forecast."""
    if isinstance(model, Structural):
        return model, MEAN
    if isinstance(inner := getattr(model, "filter", None), Structural):
        return inner, FILTERED
    if isinstance(model, Mixture):
        for name, expert in model.experts.items():
            if isinstance(expert, Structural):
                return expert, model.column_of(name)
    raise Unexplained(
        f"the model {settings.model!r} does not split the load into parts; "
        "use blend, ensrf or another model that holds the structural one"
    )


def _totals(track: Track, rows: Indices, now: int) -> tuple[Vector, Indices]:
    """Each row's reading or estimate, or from `now` on its latest forecast; and its horizon."""
    history, forecasts = track.history, track.positions.standing.data[rows, :, FORECAST]
    horizons = np.isnan(forecasts).argmin(axis=1)
    metered = history.metered[rows]
    good = (history.observed[rows] == 1) & ~np.isnan(metered)
    past = np.where(good, metered, history.values[rows] * history.level)
    # A young history is filled with copies of its first day, which are nobody's load.
    past[rows < np.isnan(history.metered).argmin()] = np.nan
    return np.where(rows < now, past, forecasts[np.arange(len(rows)), horizons]), horizons
