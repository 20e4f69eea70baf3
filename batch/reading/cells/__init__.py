"""A sheet of text, and the ways in which one cell writes a number, a time or a name."""
