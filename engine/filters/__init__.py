"""Filter updates, as compiled functions on plain arrays."""
