"""Columns of names that sort a table's rows into cruises, strata, groups or areas."""

from abm.readers import Table
from abm.readers.text import folded, quoted


def labels(table: Table, column: str) -> list[str]:
    """Empty names if the column is absent. Two spellings of one name would split its rows in silence."""
    if column not in table:
        return [""] * len(table)
    names = table.texts(column)
    spelling: dict[str, str] = {}
    for row, name in enumerate(names):
        if (first := spelling.setdefault(folded(name), name)) != name:
            raise table.error(row, column, f"{quoted(name)} is spelt {quoted(first)} above. Use one spelling")
    return names
