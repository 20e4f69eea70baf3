"""What the demo prints: a row for each hour, with day-ahead forecasts and alerts between them."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import islice

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TimeElapsedColumn
from rich.table import Table

from ...engine import Alert, AreaSettings, Forecast, Outcome, Output
from ...engine.core.outputs import FORECAST
from ...engine.core.targets import METERED, SOLD, TARGETS, TRAITS, Target
from ...engine.core.zones import time_zone
from .areas import TOTAL, WIND_FARM

COLUMN = 18  # characters for each area, so that four fit in 80
BLOCKS, PLAIN_BLOCKS = "▁▂▃▄▅▆▇█", "_.-=+*#@"
SCORED = ("Hour ahead", "Day ahead", "Naive")
HOUR_AHEAD = 1  # the place of HAM2 among an hourly area's horizons, and among a forecast's points
NAMES: dict[Target, str] = {target: TRAITS[target].label for target in (*METERED, *TARGETS)}
PORTFOLIO: tuple[tuple[str, Target], ...] = (WIND_FARM, "wind_power"), (TOTAL, "net_load")


class DemoView:
    """Prints the areas' outputs as they are published."""

    def __init__(self, console: Console, areas: Mapping[str, AreaSettings]) -> None:
        self._console = console
        self._areas = areas
        self._columns = [area for area in areas if area not in (WIND_FARM, TOTAL)]
        self._has_compiled = False
        self._url: str | None = None
        self._hours = 0
        self._shown: set[tuple[str, str, str | None]] = set()
        # Sums of absolute errors and of readings, by area, target and score.
        self._errors = defaultdict[tuple[str, str, str], float](float)
        self._sizes = defaultdict[tuple[str, str, str], float](float)
        self._alerts = Counter[str]()

    def introduce(self) -> None:
        self._print(f"[bold]gridahead demo[/]: {len(self._areas)} simulated areas. Ctrl-C ends it.")

    def compiling(self) -> None:
        if not self._has_compiled:
            self._has_compiled = True
            self._print("Compiling the kernels on all cores. They are kept for next time.")

    def serving(self, url: str) -> None:
        self._url = url
        self._print(f"Open the live page: [bold cyan]{url}/[/]\nMetrics are at {url}/metrics")

    @contextmanager
    def working(self, label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
        """A progress bar, on a terminal. Gives the function that moves it on."""
        columns, console = (label, BarColumn(), TimeElapsedColumn()), self._console
        hidden = not console.is_terminal
        with Progress(*columns, console=console, transient=True, disable=hidden) as bar:
            task = bar.add_task(label, total=total)
            yield lambda steps: bar.advance(task, steps)

    def warmed(self, days: int) -> None:
        self._print(
            f"Learnt from {days} days of simulated history. Each row is now one hour:\n"
            "  [bold]load[/]  the reading, in MW\n"
            "  [bold]error[/] of its hour-ahead (HAM2) forecast, issued an hour before it began\n"
            "  [bold]ahead[/] the new hour-ahead forecast, which is for the hour two rows down\n"
            "By day, an area with PV also shows that and its net load, which is load less PV.\n"
            f"The last line has {WIND_FARM}, a wind farm, and {TOTAL}, the net load of that\n"
            "and sim-lyon together. The total's alerts name the member that adds most.\n"
            "An alert means that net load misses, or may miss, the day-ahead (DAM) bid."
        )

    def hour(self, outputs: Sequence[Output]) -> None:
        """Show all that one hour's readings set off."""
        outcomes = {(o.area, o.target): o for o in outputs if isinstance(o, Outcome)}
        forecasts = [o for o in outputs if isinstance(o, Forecast) and o.target == "load"]
        ham = {f.area: f.points.item(HOUR_AHEAD, FORECAST) for f in forecasts if f.market == "HAM"}
        start = datetime.fromtimestamp(max(o.time for o in outcomes.values()), UTC)
        if not self._hours or not start.hour:
            self._heading(start)
        self._hours += 1
        cells = (self._cell(outcomes[area, "load"], ham[area]) for area in self._columns)
        self._print(f"[dim]{start:%H:%M}[/]{''.join(cells)}")
        self._solar({key: outcome.actual for key, outcome in outcomes.items()})
        self._portfolio(outcomes)
        for outcome in outcomes.values():
            self._score(outcome)
        for output in outputs:
            if isinstance(output, Alert):
                own = (target for target in reversed(TARGETS) if (output.area, target) in outcomes)
                if output.target == next(own, None):  # which the area trades
                    self._alert(output)
            elif isinstance(output, Forecast) and output.market == "DAM":
                self._day_ahead(output)

    def conclude(self) -> None:
        if not self._hours:
            return
        table = Table("Area", "Target", box=box.SIMPLE_HEAD, pad_edge=False)
        for name in (*SCORED, "Alerts"):
            table.add_column(name, justify="right")
        for area in self._areas:
            targets: list[Target] = [t for t in NAMES if (area, t, SCORED[0]) in self._sizes]
            for target in targets:
                shares = (self._share(area, target, score) for score in SCORED)
                alerts = str(self._alerts[area]) if target == targets[-1] else ""
                table.add_row(area, NAMES[target], *shares, alerts)
        self._console.print(table)
        self._print(
            f"Mean absolute errors over {self._hours} simulated hours, as shares of the energy.\n"
            "The naive repeats last week.\n"
            "Try your own data: [bold]gridahead backtest FILE --out DIR[/]"
        )

    def _heading(self, start: datetime) -> None:
        names = "".join(f"{area:>{COLUMN}}" for area in self._columns)
        page = f"   live at {self._url}/" if self._url else ""  # the first mention scrolls away
        self._print(f"\n[bold]{start:%A %d %B %Y}[/]{page}\n     [bold cyan]{names}")
        self._print("[dim]UTC  " + f"{'load error ahead':>{COLUMN}}" * len(self._columns))

    def _cell(self, outcome: Outcome, ahead: float) -> str:
        error = outcome.standing.item(HOUR_AHEAD, FORECAST) / outcome.actual - 1
        style = "yellow" if abs(error) > self._areas[outcome.area].tolerance else "green"
        shown = "" if math.isnan(error) else f"{error:+z.{int(abs(error) < 0.0995)}%}"
        return f"{_mw(outcome.actual):>6} [{style}]{shown:>5}[/] [dim]{_mw(ahead):>5}[/]"

    def _solar(self, actuals: Mapping[tuple[str, str], float]) -> None:
        cells = [
            f"pv {_mw(pv)} net {_mw(actuals.get((area, 'net_load'), math.nan))}" if pv > 0 else ""
            for area in self._columns
            for pv in [actuals.get((area, "pv"), 0.0)]
        ]
        if any(cells):
            self._print("[dim]     " + "".join(f"{cell:>{COLUMN}}" for cell in cells).rstrip())

    def _portfolio(self, outcomes: Mapping[tuple[str, str], Outcome]) -> None:
        cells = [
            f"{area} {NAMES[target]} {_mw(found.actual)}"
            + ("" if math.isnan(ham) else f" (HAM2 {_mw(ham)})")
            for area, target in PORTFOLIO
            if (found := outcomes.get((area, target)))
            for ham in [found.standing.item(HOUR_AHEAD, FORECAST)]
        ]
        if cells:
            self._print(f"[dim]       {'   '.join(cells)}")

    def _score(self, outcome: Outcome) -> None:
        standing, day_ahead = outcome.standing[:, FORECAST], self._areas[outcome.area].ham_leads
        forecasts = standing[HOUR_AHEAD], standing[day_ahead], outcome.naive
        for score, forecast in zip(SCORED, forecasts, strict=True):
            if not math.isnan(forecast - outcome.actual):
                self._errors[outcome.area, outcome.target, score] += abs(forecast - outcome.actual)
                self._sizes[outcome.area, outcome.target, score] += abs(outcome.actual)

    def _share(self, area: str, target: Target, score: str) -> str:
        size = self._sizes.get((area, target, score))
        return f"{self._errors[area, target, score] / size:.2%}" if size else "-"

    def _day_ahead(self, forecast: Forecast) -> None:
        values = forecast.points[:, FORECAST]
        low, high = values.min(), values.max()
        blocks = PLAIN_BLOCKS if self._console.options.ascii_only else BLOCKS
        shape = "".join(blocks[round(7 * (value - low) / (high - low or 1))] for value in values)
        is_net = forecast.target == "net_load"
        at = int(values.argmin() if is_net else values.argmax())
        peak = f"{NAMES[forecast.target]} peak" if forecast.target in SOLD else "peak"
        label = "net low" if is_net else peak
        when = self._local(forecast.area, forecast.times[at])
        text = f"[cyan]{shape}[/] {label} {_mw(values[at])} MW, {when}"
        self._note("cyan", "DAM", forecast.area, text)

    def _alert(self, alert: Alert) -> None:
        when, subject = self._local(alert.area, alert.time), alert.side or alert.input
        spell = (alert.area, alert.kind, subject)
        if alert.state == "resolved":
            if spell in self._shown:  # and not one that began during the warm-up
                self._note("dim", "over", alert.area, f"[dim]{alert.kind} ({subject}) at {when}")
            return
        self._shown.add(spell)
        self._alerts[alert.area] += 1
        amount = f"{alert.mw or 0:.1f} MW"
        cost = "" if alert.cost is None else f", cost {alert.cost:,.0f}"
        if alert.kind == "risk":
            trade = "buy" if alert.side == "short" else "sell"
            text = f"{alert.probability:.0%} likely {subject} at {when}: {trade} {amount}{cost}"
            self._note("bold yellow", "RISK", alert.area, text)
        elif alert.kind == "breach":
            self._note("bold red", "BREACH", alert.area, f"{amount} {subject} at {when}{cost}")
        elif alert.kind == "unit":
            self._note("bold red", "UNIT", alert.area, f"readings × {alert.factor:g} at {when}")
        else:
            self._note("bold yellow", "STALE", alert.area, f"no {subject} at {when}")
        for member, mw in islice(alert.members.items(), 1):
            self._note("dim", "", "", f"[dim]most from {member}, {abs(mw):.1f} MW")

    def _note(self, style: str, label: str, area: str, text: str) -> None:
        self._print(f"  [{style}]{label:<6} {area:<10}[/] {text}")

    def _local(self, area: str, time: int) -> str:
        return f"{datetime.fromtimestamp(time, time_zone(self._areas[area].timezone)):%a %H:%M %Z}"

    def _print(self, markup: str) -> None:
        self._console.print(markup, highlight=False, emoji=False, soft_wrap=True)


def _mw(power: float) -> str:
    return f"{power:.{int(abs(power) < 99.95)}f}"
