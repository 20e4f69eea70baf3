"""Finds a model by its name. Each is imported when first used, since some bring heavy libraries."""

from importlib import import_module

from ..settings.models import CLASSES
from .protocol import Model


def model_class(name: str, target: str = "load") -> type[Model]:
    path = CLASSES.get(target, CLASSES["load"])[name]
    module, _, attribute = path.rpartition(".")
    return getattr(import_module(f".{module}", __package__), attribute)
