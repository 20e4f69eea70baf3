"""The table of the models that an area can choose. `models.catalogue` loads them."""

from typing import NamedTuple

from ..core.targets import METERED

TAKEDA, KAUR, PERSAUD = "Takeda 2016", "Kaur et al. 2014", "Persaud 1991"
MATSUMOTO, RIBEIRO = "Matsumoto and Yamada 2021", "Ribeiro 2017"
WEATHER, BASE = "weather", "base_forecast"


class Entry(NamedTuple):
    """Where a model is found, and what `gridahead models` says of it."""

    load: str  # "module.Class", under `models/`
    paper: str
    inputs: str  # that it is meant to have besides the readings. Every model runs without them
    pv: str | None = None  # its class for PV, if it has one
    wind_power: str | None = None  # likewise


MODELS = {
    "blend": Entry(
        "blend.model.Blend", "", WEATHER, pv="solar.SolarBlend", wind_power="wind.WindFarm"
    ),
    "rls": Entry("rls.Direct", "", WEATHER),
    "wlav": Entry("wlav.RobustDirect", f"after {PERSAUD}", WEATHER),
    "naive": Entry(
        "naive.Naive", f"{TAKEDA}, §5.2.1", "", pv="naive.Naive", wind_power="naive.Naive"
    ),
    "regarima": Entry("regarima.RegArima", f"{TAKEDA}, §5.2.1", WEATHER),
    "us-utility": Entry("us_utility.Utility", f"{TAKEDA}, §5.2.2", WEATHER),
    "ensrf": Entry("ensrf.Structural", f"{TAKEDA}, §5.1", WEATHER),
    "enkf": Entry("ensrf.variants.Enkf", f"{TAKEDA}, §4.2.2", WEATHER),
    "eakf": Entry("ensrf.variants.Eakf", f"{TAKEDA}, §4.2.3", WEATHER),
    "enkf-sr": Entry("ensrf.variants.EnkfSr", f"{TAKEDA}, §4.2.5", WEATHER),
    "etkf": Entry("ensrf.variants.Etkf", f"{TAKEDA}, §4.2.6", WEATHER),
    "particle": Entry("ensrf.variants.Particle", f"{TAKEDA}, §4.2.7", WEATHER),
    "ensrf-likelihood": Entry("ensrf.variants.Likelihood", f"{TAKEDA}, §4.3", WEATHER),
    "ensrf-exponential": Entry("ensrf.variants.Exponential", f"{TAKEDA}, §4.6.4", WEATHER),
    "ensrf-friedman": Entry("ensrf.variants.Friedman", f"{TAKEDA}, §5.1.1", WEATHER),
    "ensrf-lasso": Entry("correction.Lasso", f"{TAKEDA}, §5.1.3", WEATHER),
    "ensrf-mlr": Entry("correction.Multiple", f"{TAKEDA}, §5.1.3", WEATHER),
    "reforecast": Entry("reforecast.Hourly", f"{KAUR}, §3.6", BASE),
    "reforecast-arx": Entry("reforecast.Arx", f"{KAUR}, §3.5", BASE),
    "reforecast-armax": Entry("reforecast.Armax", f"{KAUR}, §3.5", BASE),
    "reforecast-box-jenkins": Entry("reforecast.BoxJenkins", f"{KAUR}, §3.5", BASE),
    "reforecast-general": Entry("reforecast.General", f"{KAUR}, §3.5", BASE),
    "reforecast-narx": Entry("reforecast.Narx", f"{KAUR}, §3.5", BASE),
    "reforecast-global": Entry("reforecast.Global", f"{KAUR}, §3.6", BASE),
    "reforecast-hourly": Entry("reforecast.Hourly", f"{KAUR}, §3.6", BASE),
    "reforecast-weekday": Entry("reforecast.Weekday", f"{KAUR}, §3.6", BASE),
    "reforecast-recursive": Entry("reforecast.Recursive", f"{KAUR}, §3.7", BASE),
    "persaud-a": Entry("persaud.A", f"{PERSAUD}, §5.1, model A", WEATHER),
    "persaud-a-lav": Entry("persaud.ALav", f"{PERSAUD}, §5.1, model A", WEATHER),
    "persaud-b": Entry("persaud.B", f"{PERSAUD}, §5.1, model B", ""),
    "persaud-c": Entry("persaud.C", f"{PERSAUD}, §5.1, model C", WEATHER),
    "persaud-c-lav": Entry("persaud.CLav", f"{PERSAUD}, §5.1, model C", WEATHER),
    "persaud-c-lp": Entry("persaud.CLp", f"{PERSAUD}, §5.1, model C", WEATHER),
    "persaud-d-kalman": Entry("persaud.DKalman", f"{PERSAUD}, §5.2, model D", ""),
    "persaud-d-wlav": Entry("persaud.DWlav", f"{PERSAUD}, §5.2, model D", ""),
    "persaud-d-smoothing": Entry("persaud.DSmoothing", f"{PERSAUD}, §5.2, model D", ""),
    "persaud-d-robust": Entry("persaud.DRobust", f"after {PERSAUD}, §5.2, model D", ""),
    "spline": Entry("spline.Demand", MATSUMOTO, WEATHER, pv="spline.Solar"),
    "pca-kalman": Entry("pca_kalman.Load", f"{RIBEIRO}, ch. 4", WEATHER, pv="pca_kalman.Solar"),
}
# By metered target: the class of each model that forecasts it.
CLASSES: dict[str, dict[str, str]] = {
    target: {name: path for name, entry in MODELS.items() if (path := getattr(entry, target))}
    for target in METERED
}
