"""Assessment files, turned into scenarios."""
