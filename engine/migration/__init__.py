"""Opens saved state under other settings, after damage, or from an older format."""
