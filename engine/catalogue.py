"""The table of models. Each is imported when first used, since some bring heavy libraries."""

from importlib import import_module
from typing import TYPE_CHECKING, Literal, get_args

if TYPE_CHECKING:
    from .models.protocol import Model

Target = Literal["pv", "load", "net_load"]
TARGETS: tuple[Target, ...] = get_args(Target)  # each leans on those before it

# name: "module.Class", under `models/`
MODELS = {
    "blend": "blend.Blend",
    "ensrf": "ensrf.Structural",
    "ensrf-lasso": "correction.Lasso",
    "ensrf-mlr": "correction.Multiple",
    "naive": "naive.Naive",
    "pca-kalman": "pca_kalman.Load",
    "reforecast": "reforecast.Hourly",
    "reforecast-armax": "reforecast.Armax",
    "reforecast-arx": "reforecast.Arx",
    "reforecast-box-jenkins": "reforecast.BoxJenkins",
    "reforecast-general": "reforecast.General",
    "reforecast-global": "reforecast.Global",
    "reforecast-hourly": "reforecast.Hourly",
    "reforecast-narx": "reforecast.Narx",
    "reforecast-recursive": "reforecast.Recursive",
    "reforecast-weekday": "reforecast.Weekday",
    "rls": "rls.Direct",
    "spline": "spline.Demand",
    "wlav": "wlav.RobustDirect",
}
PV_MODELS = {
    "blend": "solar.SolarBlend",
    "naive": "naive.Naive",
    "pca-kalman": "pca_kalman.Solar",
    "spline": "spline.Solar",
}


def model_class(name: str, target: str = "load") -> "type[Model]":
    module, _, attribute = (PV_MODELS if target == "pv" else MODELS)[name].rpartition(".")
    return getattr(import_module(f".models.{module}", __package__), attribute)
