"""Opens state of format 1, which saved no labels. These names are its layout: never edit them."""

import re
from collections.abc import Iterable, Mapping

from ..core.labels import SUFFIX, Chunk, encode
from ..settings import AreaSettings

_CONTEXT = """
level day_off saturday weekday:0 weekday:1 weekday:3 weekday:4 weekday_holiday saturday_holiday
sunday_holiday special_day work_after_holiday work_before_holiday bridge_day off_after_holiday
off_before_holiday holiday_after_day_off year_end:1224 year_end:1225 year_end:1226 year_end:1231
year_end:101 year_end:102 work_at_year_end work_near_year_end work_in_mid_august august season:sin1
season:cos1 season:sin2 season:cos2 fine_season:sin3 fine_season:cos3 fine_season:sin4
fine_season:cos4 day_off_by_season:sin1 day_off_by_season:cos1 day_off_by_season:sin2
day_off_by_season:cos2 day_off_in_summer_time sunday_by_season:sin1 sunday_by_season:cos1
summer_time summer_time_by_season:sin1 summer_time_by_season:cos1 degrees:3@0.8 degrees:10@0.8
degrees:16@0.8 degrees:18@0.8 degrees:22@0.8 degrees:27@0.8 degrees:3@0.25 degrees:10@0.25
degrees:16@0.25 degrees:18@0.25 degrees:22@0.25 degrees:27@0.25 degrees:3@0.05 degrees:10@0.05
degrees:16@0.05 degrees:18@0.05 degrees:22@0.05 degrees:27@0.05 hot_day cold_day day_heating
day_cooling heating_by_season:sin1 heating_by_season:cos1 cooling_by_season:sin1
cooling_by_season:cos1 heating_on_day_off cooling_on_day_off temperature_range
temperature_range_by_season warmer_than_yesterday temperature_trend:-4 temperature_trend:3 warming
warming_in_cold warming_in_heat humidity humidity_in_heat humidity_in_mild_heat wind_in_cold
wind_in_heat cloud sun stored_sun sun_by_season
"""
_LAGS = """
day_ago day_ago_start day_ago_slope week_ago week_ago_start week_ago_slope intervals_back:1
intervals_back:2 hours_back:4 hours_back:7 hours_back:12 latest last_day_mean like_day
unlike_day_change slope_on_day_off base:own base:hour_before base:hour_after base:day_mean
base:day_peak base_miss_latest base_miss_before base_miss_day_ago base_miss_week_ago
base_miss_last_day degrees_latest:heating@0.8 degrees_latest:cooling@0.8 degrees_latest:heating@0.25
degrees_latest:cooling@0.25 degrees_day_ago:heating@0.8 degrees_day_ago:cooling@0.8
degrees_day_ago:heating@0.25 degrees_day_ago:cooling@0.25 holiday_latest holiday_day_ago
holiday_week_ago
"""
_BASE = """
base:own base:hour_before base:hour_after base:day_mean base:day_peak
"""
_CORRECTION = """
latest day_ago week_ago second_latest third_latest two_days_ago near_start far_start last_day_mean
last_week_mean latest_by_day:unlike latest_by_day:holiday day_ago_by_day:unlike
day_ago_by_day:holiday week_ago_by_day:unlike week_ago_by_day:holiday base:own base:hour_before
base:hour_after base:day_mean base:day_peak base_miss_latest base_miss_day_ago base_miss_last_day
base_miss_last_week
"""
_NETWORK = """
constant minutes summer_time holiday waves:sin_day waves:cos_day waves:sin_year waves:cos_year
waves:sin_half_year waves:cos_half_year weekday:0 weekday:4 weekday:5 weekday:6 day_off:-7
day_off:-1 day_off:0 day_off:1 above_day_mean first_step later_steps day_ago:latest_step
day_ago:to_first day_ago:to_last day_ago:difference week_ago:latest_step week_ago:to_first
week_ago:to_last week_ago:difference step:0 step:1 step:2 miss:latest miss:before
miss:latest_day_ago miss:first_day_ago miss:last_day_ago temperature felt_temperature warming:-24
warming:-3 warming:-1 warming_ahead
"""
_PANEL = """
plane clear_plane next_hour previous_hour clearness_squared clearness clearness_cubed diffuse
flat_beam clear_sky turned:left turned:left_clear turned:right turned:right_clear further_hours:-2
further_hours:2 day_clearness variability clipping:0.55 clipping:0.8 cell_heat temperature_range
warming cloud humidity snow
"""
_PV_CORRECTION = """
fit clear_plane plane next_hour previous_hour clearness_squared clear_by_season:sin1
clear_by_season:cos1 fit_by_season:sin1 fit_by_season:cos1 fit_by_season:cos2 latest_miss
miss_before last_hours_miss relative_miss:latest relative_miss:two_days relative_miss:ten_days
day_ago_miss miss_by_sky_change sky_change metered_clearness metered_clearness_squared
miss_by_clearness absolute_miss
"""
_LOAD_ERRORS = """
constant last_hours_at_lead_1 last_day_at_lead_1 last_day last_week holiday near_holiday year_end
weekend heat temperature_change model_doubt time_unread guessed_weather
"""
_PV_ERRORS = """
constant last_hours_at_lead_1 last_day_at_lead_1 last_day last_week clearness broken_cloud clear_sky
sun_height variability issued_at_night model_doubt time_unread guessed_weather
"""
_ALERTS = "risk:short risk:long breach:short breach:long stale:meter stale:weather"


def additions(saved: Mapping[str, Chunk], settings: AreaSettings) -> dict[str, Chunk]:
    """The labels that `saved` lacks if it is of format 1. It was saved under `settings`."""
    owners = {name.partition("/")[0] for name in saved}
    if not owners or any(owner.endswith(SUFFIX) for owner in owners):
        return {}
    return {
        f"{owner}{SUFFIX}/0": encode(tuple(names))
        for pattern, names in _layouts(settings).items()
        for owner in owners
        if re.fullmatch(pattern, owner)
    }


def _layouts(settings: AreaSettings) -> dict[str, list[str]]:
    """The labels of each array, by a pattern for its name."""
    series = _each("series", settings.series)
    context = _CONTEXT.split() + series
    network = _NETWORK.split() + _each("error", range(2 * settings.per_hour))
    layouts = {
        r"load\.(rls|wlav|blend\.direct)\.cells": context + _LAGS.split(),
        r"load\.blend\.slow\.cells": context,
        r"load\.blend\.nimble\.cells": context + _BASE.split(),
        r"load\.blend\.(slow|nimble)\.corrections": _CORRECTION.split(),
        r"load\.blend\.polish\.weights": _each("hour", range(24)) + network,
        r"load\.blend\.polish\.samples": ["hour", *network],
        r"\w+\.alerts\.since": _ALERTS.split(),
        r"pv\.blend\.\w+\.panel": _PANEL.split(),
        r"pv\.blend\.\w+\.corrections": _PV_CORRECTION.split(),
    }
    for target, own, widths in (
        ("load", ["mixed", "adjusted"], {"direct": 3, "slow": 4, "nimble": 4, "ensrf": 2}),
        ("pv", [], {"hourly": 4, "shared": 4}),
    ):
        theirs = [column for name, width in widths.items() for column in _each(name, range(width))]
        layouts[rf"{target}\.blend\.weights"] = list(widths)
        layouts[rf"{target}\.blend\.answers"] = ["mean", "doubt", *own, *theirs]
    for target, errors in (("(net_)?load", _LOAD_ERRORS.split()), ("pv", _PV_ERRORS.split())):
        layouts[rf"{target}\.uncertainty\.regression"] = errors
        layouts[rf"{target}\.uncertainty\.notes"] = ["scale", "usual", "size", "shape", *errors]
    outputs = _each("output", range(27))
    for target, own, inputs in (
        ("load", _CONTEXT.split(), 11),
        ("pv", ["season:sin1", "season:cos1"], 12),
    ):
        today = own + _each("daily", range(26)) + series
        both, part = today + _each("yesterday", today), rf"{target}\.pca-kalman\."
        layouts[part + "sample"] = ["weight", *outputs, *today, *_each("input", range(27 * inputs))]
        layouts[part + "centre"], layouts[part + "shared"] = both, [*both, *outputs, "constant"]
    return layouts


def _each(name: str, variants: Iterable[object]) -> list[str]:
    return [f"{name}:{one}" for one in variants]
