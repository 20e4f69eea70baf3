"""Results as a person at a terminal sees them."""
