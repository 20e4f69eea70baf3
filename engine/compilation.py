"""Runs every model on made-up readings, so that its kernels are compiled before they are needed."""

import math
from collections.abc import Callable, Collection, Iterable

from .area import Area
from .core.events import Reading, Schedule, Weather
from .core.precompile import compiling_on_all_cores
from .settings import AreaSettings
from .settings.models import CLASSES, MODELS
from .totals.reporting import reports

HOUR = 3600
START = 1_733_875_200  # 2024-12-11, so that holidays come
TOTAL_DAYS = 3
DAYS = 30  # enough for every part of every model to learn and to forecast


def compile_kernels(models: Iterable[str] = MODELS) -> None:
    """Compile the kernels of `models` into numba's disk cache, or load them if they are there."""
    for model in models:
        area = Area("compilation", AreaSettings(model=model, country="FR", tariff="takeda"))
        total = Area("total", AreaSettings(members=(area.name,)))
        for hour in range(24 * DAYS):
            time, load = START + HOUR * hour, 100 + 20 * math.sin(hour / 4)
            temperature = 10 + 5 * math.sin(hour / 7)
            area.handle(Weather(time + 48 * HOUR, temperature=temperature, issued_at=time))
            area.handle(Weather(time, temperature=temperature))
            area.handle(Schedule(time + 48 * HOUR, base_forecast=100.0, price=9e3))
            pv = max(30 * math.sin((hour - 6) * math.pi / 12), 0.0)
            wind = 20 + 10 * math.sin(hour / 9) if model in CLASSES["wind_power"] else None
            outputs = area.handle(Reading(time, load, pv, wind_power=wind))
            total.hear(
                reports(area.name, outputs, area.next_issue) if hour < 24 * TOTAL_DAYS else ()
            )


def compile_on_all_cores(
    models: Collection[str] = MODELS, progress: Callable[[int], None] = lambda count: None
) -> None:
    """As `compile_kernels`, in other processes. `progress` is told how many kernels are done."""
    with compiling_on_all_cores(progress) as missing:
        compile_kernels(models)
    if missing:  # load them, with any that the inexact first run did not reach
        compile_kernels(models)
