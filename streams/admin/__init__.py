"""What an operator does: warm, reset, import and rebuild saved areas, and refill the archive."""
