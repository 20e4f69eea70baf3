"""What a user can set for an area, checked as it is given."""

from .area import AreaSettings

__all__ = ["AreaSettings"]
