"""Writes the reference in docs/tables.md from the declarations: python tests/output/tables_page.py"""

from pathlib import Path

from abm.tables import TABLES

PAGE = Path(__file__).parents[2] / "docs/tables.md"
MARK = "<!-- The rest is made from abm/tables.py by: python tests/output/tables_page.py -->\n"


def notes(column):
    only = f" {column.condition.description}" if column.condition else ""
    return only + (f" Added in format {column.added_in}." if column.added_in > 1 else "")


def current_page():
    lines = ["", "## The tables", "", "| Table | One row for each replicate and |", "|---|---|"]
    lines += [f"| [`{name}`](#{name}) | {table.row} |" for name, table in TABLES.items()]
    for name, table in TABLES.items():
        lines += [
            "",
            f"### {name}",
            "",
            table.description + (f" Added in format {table.added_in}." if table.added_in > 1 else ""),
            "",
            "| Column | Type | Unit | Meaning |",
            "|---|---|---|---|",
        ]
        lines += [
            f"| `{column}` | {kind.type} | {kind.unit} | {kind.description}{notes(kind)} |"
            for column, kind in table.columns.items()
            if column not in ("replicate", "year")
        ]
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
