"""Refitting the bundled scenario nw-atlantic-fitted, from public files that are not part of scomber."""
