"""The default model of PV: `panel` turns light into power, and `expert` corrects its misses."""

from .expert import SolarBlend

__all__ = ["SolarBlend"]
