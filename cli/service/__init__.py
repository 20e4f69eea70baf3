"""The commands that run until they are stopped, and serve HTTP routes meanwhile."""
