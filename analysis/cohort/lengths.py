"""Length compositions of the fish present, eaten and caught."""

import numpy as np

from abm.parameters.values import month_of_steps
from analysis.cohort.arrays import Floats, Integers, ratio
from analysis.cohort.growth_types import GrowthTypes
from analysis.cohort.totals import YearTotals

MONTHS = 12
_GRID_POINTS_PER_TYPE, _MOST_GRID_POINTS = 8, 4000


def length_compositions(totals: YearTotals, bin_cm: float) -> Floats:
    """Millions by [month, zone, the stock and then each source, age, length bin from 0 cm]."""
    context, scenario = totals.context, totals.scenario
    month, zones, ages = (
        np.array(month_of_steps(scenario.steps_per_year)) - 1,
        len(scenario.zones),
        context.ages,
    )
    first_steps = np.flatnonzero(np.diff(month, prepend=-1))
    found = []
    for part, mean_millions in zip(totals.year.parts, totals.mean_millions, strict=True):
        row = part.stock.age - ages[0]
        cell = (month[:, None, None, None] * zones + np.arange(zones)[:, None, None]) * len(ages) + row
        samples = [(0, cell[first_steps], part.start_length_cm(first_steps), part.millions[first_steps])]
        for curve, sources in context.sources_by_curve.items():
            exposed = mean_millions * part.selected[curve] if curve else mean_millions
            for source in sources:
                rate = (totals.year.rates[source] * context.age_selectivity[source])[row]
                hazard = context.years_active[source, ..., None, None] * rate
                samples.append((1 + source, cell, part.length_cm, exposed * hazard))
        for kind, *arrays in samples:
            cells, length_cm, millions = (it[arrays[-1] > 0] for it in np.broadcast_arrays(*arrays))
            if millions.size:
                found.append((kind, *_binned(context.types, cells, length_cm, millions, bin_cm)))
    bins = max((counts.shape[1] for _, _, counts in found), default=0)
    table = np.zeros((1 + len(context.sources), MONTHS * zones * len(ages), bins))
    for kind, cells, counts in found:
        table[kind, cells, : counts.shape[1]] += counts
    return table.reshape(len(table), MONTHS, zones, len(ages), bins).transpose(1, 2, 0, 3, 4)


def _binned(
    types: GrowthTypes, cell: Integers, length_cm: Floats, millions: Floats, bin_cm: float
) -> tuple[Integers, Floats]:
    """The cells that have fish, and their numbers [cell, bin]."""
    is_used = np.bincount(cell) > 0
    cells, row = np.flatnonzero(is_used), (is_used.cumsum() - 1)[cell]
    log_cm, spacing = (
        np.log(np.maximum(length_cm, bin_cm / 100)),
        types.log_length_spacing / _GRID_POINTS_PER_TYPE,
    )
    if (
        np.ptp(log_cm) >= _MOST_GRID_POINTS * spacing
    ):  # the types hardly differ, so a node's fish share one bin
        column = np.floor(length_cm / bin_cm + 1e-9).astype(np.int64)
        bins = column.max() + 1
        return cells, np.bincount(row * bins + column, millions, len(cells) * bins).reshape(-1, bins).astype(
            float
        )
    # A type stands for a smooth range of lengths. Gather the fish on a fine grid, and spread each point of it once.
    place = (log_cm - log_cm.min()) / spacing
    below, points = place.astype(np.int64), int(place.max()) + 2
    above = millions * (place - below)
    on_grid = np.bincount(row * points + below, millions - above, len(cells) * points)
    on_grid += np.bincount(row * points + below + 1, above, len(cells) * points)
    grid_cm = np.exp(log_cm.min() + spacing * np.arange(points))
    upper_edges_cm = bin_cm * np.arange(1, grid_cm[-1] * np.exp(types.log_length_spacing) // bin_cm + 2)
    up_to = types.share_up_to(upper_edges_cm, grid_cm[:, None])
    counts = np.maximum(on_grid.reshape(-1, points) @ np.diff(up_to, prepend=0), 0)
    return cells, counts * ratio(np.bincount(row, millions), counts.sum(axis=1))[:, None]
