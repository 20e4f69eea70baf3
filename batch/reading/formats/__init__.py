"""From a file's bytes to a sheet of text, for each kind of file."""
