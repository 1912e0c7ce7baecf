"""Cohort equations, written apart from the agents' code."""
