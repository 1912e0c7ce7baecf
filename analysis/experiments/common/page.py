"""What one kind of study contributes to its report."""

from dataclasses import dataclass

import pandas as pd

from analysis.plots.page import FigureSection, TableSection


@dataclass(frozen=True)
class Page:
    findings: list[str]
    parts: list[FigureSection | TableSection]
    table: pd.DataFrame  # the one that the command prints
    methods: str = ""  # a whole methods paragraph, in the place of the usual one
