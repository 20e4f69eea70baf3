"""What an operator does to saved areas: warm, reset, import and rebuild."""
