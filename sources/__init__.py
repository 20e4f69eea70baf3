"""Data from public services: load, prices and weather."""
