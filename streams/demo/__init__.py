"""Simulated areas, and the whole pipeline run on them."""
