"""Ways to look at an area that change nothing: explanations, scenarios and recent days."""
