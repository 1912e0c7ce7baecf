"""Estimators of stock size and mortality from field data."""
