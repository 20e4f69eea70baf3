"""Finds a model by its name. Each is imported when first used, since some bring heavy libraries."""

from importlib import import_module

from ..settings.models import MODELS, PV_MODELS
from .protocol import Model


def model_class(name: str, target: str = "load") -> type[Model]:
    path = PV_MODELS[name] if target == "pv" else MODELS[name].load
    module, _, attribute = path.rpartition(".")
    return getattr(import_module(f".{module}", __package__), attribute)
