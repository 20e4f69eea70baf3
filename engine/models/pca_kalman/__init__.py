"""Ribeiro's (2017) PCA-Kalman method, for load and for PV."""

from .model import Load, Solar

__all__ = ["Load", "Solar"]
