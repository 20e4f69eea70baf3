"""Measures forecasts and alerts against what happened."""
