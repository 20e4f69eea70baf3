"""When an area learns and issues, and how it learns its recent past again after a correction."""
