"""Steps areas through their messages, and saves and sends the result exactly once."""
