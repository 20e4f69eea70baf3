"""What a table's rows are: of which quantity and place, and over which time."""
