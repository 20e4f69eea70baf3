"""Forecasting methods, one to a file, all behind `protocol.Model`."""
