"""Scenarios: their schema, and reading them from YAML and tables."""
