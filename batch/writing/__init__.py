"""Writes tables and outputs as CSV and Parquet."""
