"""Reads the files that people have as rows of the tidy table, and says how it did."""

from .hints import Hints
from .source import Parsed, parse

__all__ = ["Hints", "Parsed", "parse"]
