"""Lett & Marshall (1978): the model's equations against the paper's tables, and its results."""

from collections.abc import Iterator

import abm
from abm.scenario.schema import Scenario
from analysis.published import lett_common as lett
from analysis.published.lett_common import LONG_RUN_TOLERANCE, PairedResult
from analysis.published.rows import Row

_NAME = "lett-marshall-1978"
_YEARS = 400
_TUNED = {"growth.gain_multiplier": 0.75}
_LOST_CURVE = (
    "The paper's growth curve is a lost figure, and eggs go with the cube of growth. Ours is built from Table 2. "
    f"Our figures are means of one run of {_YEARS} years."
)
_TUNING = (
    "Growth is multiplied by 0.75, a value tuned to the pair at F 0.35 and off by default. It shows that the lost "
    "curve could explain the gap, not that it does."
)
_OVERPRINT = (
    "Table 3 prints two sizes for the 1976 year class, one over the other. We start from 1159 million; "
    "the other, near 6100 million, gives too much."
)


def rows() -> list[Row]:
    scenario = abm.load_scenario(_NAME)
    year_classes = lett.table(f"{_NAME}/recruitment")
    return [
        *_maturity(scenario),
        *_spawners(scenario),
        *_eggs(scenario),
        *lett.refit_rows(scenario, "Eq. VII", year_classes, "egg_index_per_1e5_m3"),
        *_results(),
    ]


def _maturity(scenario: Scenario) -> Iterator[Row]:
    printed = lett.table(f"{_NAME}/maturity")
    ours = 100 * lett.mature_fraction(scenario, printed.length_cm.to_numpy(float))
    for cm, percent, our_percent in zip(printed.length_cm, printed.mature_percent, ours, strict=True):
        gap = 70.8 if cm == 34 else None
        note = "The printed 77 lies off the paper's own ogive, and may be a slip for 71." if gap else ""
        what = f"Mature at {cm} cm (%)"
        yield Row(what, "Maturity table", percent, our_percent, 1, absolute=True, known_gap=gap, note=note)


def _spawners(scenario: Scenario) -> Iterator[Row]:
    """The table after eq. II, from the lengths, weights and numbers of ages 2 to 9."""
    length_cm = lett.by_year_and_age("lett-1980/table-11-mackerel-lengths") / 10
    weight_kg = lett.by_year_and_age("lett-1980/table-12-mackerel-weights") / 1000
    gain_kg = weight_kg - weight_kg.shift(1).shift(1, axis="columns")
    numbers = lett.by_year_and_age(f"{_NAME}/table-03-numbers")
    mature = (numbers * length_cm.apply(lambda cm: lett.mature_fraction(scenario, cm.to_numpy()))).loc[:, 2:9]
    mean_gain_kg = (mature * gain_kg).sum(axis="columns") / mature[gain_kg.notna()].sum(axis="columns")
    printed = lett.table(f"{_NAME}/eggs").set_index("spawning_year")
    for year, kg in printed.mature_growth_kg_per_year.to_dict().items():
        what = f"Spawners' gain in the year to {year} (kg)"
        yield Row(what, "After eq. II", kg, mean_gain_kg.to_dict()[year], 0.003, absolute=True)


def _eggs(scenario: Scenario) -> Iterator[Row]:
    law, printed = lett.recruitment_law(scenario), lett.table(f"{_NAME}/eggs").set_index("spawning_year")
    in_1976 = printed.to_dict("index")[1976]
    per_million = law.eggs(1, in_1976["mature_growth_kg_per_year"])
    yield Row("Egg index a million spawners, 1976", "Eq. III", 860, per_million, 0.001)
    spawners = in_1976["observed_egg_index_per_1e5_m3"] / per_million
    yield Row("Spawners from the egg survey, 1976 (millions)", "Eq. IV", 1321, spawners, 0.001)


def _results() -> Iterator[Row]:
    curve = {f: lett.long_run(_NAME, f, _YEARS) for f in (0.18, 0.35, 0.5, 0.7)}
    tuned = {f: lett.long_run(_NAME, f, _YEARS, **_TUNED) for f in (0.18, 0.35)}
    f_at_msy, _, biomass_at_msy = lett.msy(curve)
    # Next year's catch owes a little to this year's temperature, so the mean one is used.
    both = lett.run_both(_NAME, 0.35, 1978, **{"temperature.log_sd": 0})
    catch_in_1978 = PairedResult(*(annual.catch_t[1978] / 1000 for annual in both))

    def row(
        ours: PairedResult, what: str, published: float, gap: float | None, note: str, fitted: bool = False
    ) -> Row:
        return ours.row(
            what, "Results", published, LONG_RUN_TOLERANCE, known_gap=gap, note=note, fitted=fitted
        )

    yield row(catch_in_1978, "Catch in 1978, F 0.35 (kt)", 279, 215, _OVERPRINT)
    yield row(curve[0.35][0], "Catch, F 0.35 (kt)", 310, 575, _LOST_CURVE)
    yield row(curve[0.35][1], "Biomass, F 0.35 (kt)", 1650, 2922, _LOST_CURVE)
    yield row(curve[0.18][0], "Catch, F 0.18 (kt)", 325, 449, _LOST_CURVE)
    yield row(curve[0.18][1], "Biomass, F 0.18, printed as F 0.01 (kt)", 3500, 3872, _LOST_CURVE)
    yield row(f_at_msy, "F beyond which the catch falls", 0.3, 0.48, _LOST_CURVE)
    yield row(biomass_at_msy, "Biomass at MSY (kt)", 2200, 2434, _LOST_CURVE)
    yield row(tuned[0.35][0], "Catch, F 0.35, growth tuned (kt)", 310, None, _TUNING, fitted=True)
    yield row(tuned[0.35][1], "Biomass, F 0.35, growth tuned (kt)", 1650, None, _TUNING, fitted=True)
    yield row(tuned[0.18][0], "Catch, F 0.18, growth tuned (kt)", 325, 284, _TUNING)
    yield row(tuned[0.18][1], "Biomass, F 0.18, growth tuned (kt)", 3500, 2506, _TUNING)
