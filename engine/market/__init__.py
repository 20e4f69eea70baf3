"""From a distribution to a bid, a position, its risk, and alerts."""
