"""A total's side of its members: their reports, gathered and added up."""
