"""The one reader of tables under every command: CSV, xlsx and Lowestoft files as people save them."""

from abm.readers.cells import csv_text
from abm.readers.series import Series, read_by_year, read_by_year_and_age, read_series
from abm.readers.tidy import Table, read_table

__all__ = [
    "Series",
    "Table",
    "csv_text",
    "read_by_year",
    "read_by_year_and_age",
    "read_series",
    "read_table",
]
