"""What each column of a sheet holds, in which unit, and over what interval."""
