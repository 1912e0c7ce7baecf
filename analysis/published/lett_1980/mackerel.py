"""The mackerel: eggs, the year-class equation and MSY."""

from collections.abc import Iterator

import abm
from analysis.published import lett_common as lett
from analysis.published.lett_common import LONG_RUN_TOLERANCE
from analysis.published.rows import Row

_NAME = "lett-1980"
_YEARS = 400
_SELECTION = (
    "The paper states no selection. Equal F at all ages was chosen because it lands near this point, so the "
    f"agreement is not a test. Our figures are means of one run of {_YEARS} years at each F."
)
_ROW_OF_1966 = "The printed row fails its own equation. 1278 million spawners would fit it, not 1529."
_GAIN_ROUNDING_KG = 0.0005


def rows() -> Iterator[Row]:
    scenario = abm.load_scenario(_NAME)
    law, printed = lett.recruitment_law(scenario), lett.table(f"{_NAME}/mackerel-recruitment")
    for row in printed.to_dict("records"):
        gain_kg, is_1966 = row["mature_growth_kg_per_year"], row["year"] == 1966
        yield Row(
            f"Mackerel egg index, {row['year']}",
            "Eq. 22",
            row["egg_index"],
            law.eggs(row["mature_millions"], gain_kg),
            round(law.egg_exponent * _GAIN_ROUNDING_KG / gain_kg, 3),
            known_gap=84_140 if is_1966 else None,
            note=_ROW_OF_1966 if is_1966 else "",
        )
    yield from lett.refit_rows(
        scenario, "Eq. 29", printed[printed.year != 1966], "egg_index", " without 1966"
    )

    f, catch_kt, biomass_kt = lett.msy({f: lett.long_run(_NAME, f, _YEARS) for f in (0.3, 0.4, 0.5, 0.6)})
    chosen = {"fitted": True, "note": _SELECTION}
    yield catch_kt.row("Mackerel MSY (kt)", "Results", 450, LONG_RUN_TOLERANCE, **chosen)
    yield biomass_kt.row("Mackerel biomass at MSY (kt)", "Results", 1400, LONG_RUN_TOLERANCE, **chosen)
    yield f.row("Mackerel F at MSY", "Results", 0.4, 0.1, absolute=True, **chosen)  # printed to one figure
