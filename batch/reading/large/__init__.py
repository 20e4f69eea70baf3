"""Reads a large tidy file in pieces, and keeps its areas on disk."""
