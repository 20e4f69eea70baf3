"""The service: events in over Kafka or HTTP, forecasts and alerts out, state in a store."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .formats.messages import NoSuchArea, Published, ServiceUnavailable
    from .service import Service
    from .settings import ServiceSettings
    from .web.routes import listening

__all__ = [
    "NoSuchArea",
    "Published",
    "Service",
    "ServiceSettings",
    "ServiceUnavailable",
    "listening",
]

# Imported on first use, so that a program that only needs the formats does not load Faust.
_MODULES = {
    "NoSuchArea": "formats.messages",
    "Published": "formats.messages",
    "Service": "service",
    "ServiceSettings": "settings",
    "ServiceUnavailable": "formats.messages",
    "listening": "web.routes",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
