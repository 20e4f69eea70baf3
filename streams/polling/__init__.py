"""Feeds areas from their sources: first the history, then whatever is new at each poll."""
