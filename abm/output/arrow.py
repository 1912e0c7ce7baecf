"""The model's columns as Arrow tables, with their units, and with names in the place of positions."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from abm.scenario.schema import Scenario
from abm.tables import TABLES, columns_of

# As the engine's. Importing that would load Numba in a process that only hands out work and stores rows.
Columns = dict[str, NDArray[Any]]


def arrow_schema(name: str, scenario: Scenario) -> pa.Schema:
    fields = [
        pa.field(
            column, kind.type, nullable=False, metadata={"unit": kind.unit, "description": kind.description}
        )
        for column, kind in columns_of(name, scenario).items()
    ]
    return pa.schema(fields, metadata={"description": TABLES[name].description})


def arrow_rows(name: str, scenario: Scenario, replicate: int, pieces: Sequence[Columns]) -> pa.Table:
    """Pieces of a table, joined. Names stay dictionary-coded, which is the quickest to write."""
    names: dict[str, Iterable[str]] = {
        "zone": scenario.zones,
        "contingent": scenario.contingents,
        "predator": scenario.predators,
        "fleet": scenario.fleets,
    }
    arrays = {}
    for column, kind in columns_of(name, scenario).items():
        if column == "replicate":
            values = np.full(sum(len(piece["year"]) for piece in pieces), replicate)
        else:
            values = (
                np.concatenate([piece[column] for piece in pieces]) if len(pieces) > 1 else pieces[0][column]
            )
        if column in names:
            arrays[column] = pa.DictionaryArray.from_arrays(
                values.astype(np.int32), pa.array(list(names[column]), pa.string())
            )
        else:
            arrays[column] = pa.array(values, kind.type)
    fields = [pa.field(column, array.type, nullable=False) for column, array in arrays.items()]
    return pa.Table.from_arrays(list(arrays.values()), schema=pa.schema(fields))
