"""Wind power, from forecast wind and the latest readings."""

from .model import WindFarm

__all__ = ["WindFarm"]
