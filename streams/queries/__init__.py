"""Answers questions about areas without disturbing their steps."""
