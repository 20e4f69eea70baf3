"""The table of models. Each is imported when first used, since some bring heavy libraries."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .models.protocol import Model

# name: "module.Class", under `models/`
MODELS = {
    "blend": "blend.Blend",
    "ensrf": "ensrf.Structural",
    "naive": "naive.Naive",
    "rls": "rls.Direct",
    "wlav": "wlav.RobustDirect",
}


def model_class(name: str) -> "type[Model]":
    module, _, attribute = MODELS[name].rpartition(".")
    return getattr(import_module(f".models.{module}", __package__), attribute)
