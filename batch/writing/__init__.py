"""Writes tables and outputs as CSV."""
