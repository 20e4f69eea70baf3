"""Sends events to a running service, through its broker or by HTTP."""
