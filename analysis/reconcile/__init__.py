"""Checks of a run against its accounts and the cohort equations."""
