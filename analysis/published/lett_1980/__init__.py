"""Lett (1980): the mackerel model, the cod model, and the cohort analysis of the cod."""

from analysis.published.lett_1980 import cod_history, cod_yield, mackerel
from analysis.published.rows import Row


def rows() -> list[Row]:
    return [*mackerel.rows(), *cod_history.rows(), *cod_yield.rows()]
