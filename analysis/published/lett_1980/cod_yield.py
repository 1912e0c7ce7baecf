"""The cod's yield at two levels of mackerel, held fixed as in the paper's Figure 25."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

import abm
from abm.engine.random_streams import RandomStreams
from abm.processes.cod import LettCod
from abm.scenario.schema import Scenario
from analysis.cohort.cod import Cod
from analysis.published.lett_common import SETTLING_YEARS, PairedResult, empty_stock, peak
from analysis.published.rows import Row

_YEARS = 200
_MACKEREL_T = (2.4e6, 0.8e6)  # assumed: Figure 25 is lost, and the text gives only their ratio
_F_PER_YEAR = (1.5, 2.0, 2.5, 3.0, 4.0)
_GAIN_TOLERANCE = 10  # percentage points; the paper rounds to tens
_LEVELS = (
    "The paper's levels of mackerel are lost with its Figure 25; ours are 2.4 and 0.8 Mt. Our figures are means "
    f"of one run of {_YEARS} years at each F and level."
)
_NO_COLLAPSE = (
    "The paper's cod can collapse under 40 kt. Ours settle below that and still recruit: the figure is the biomass "
    "at a summed F of 10. The lost gear shares, selection curves and weight at age 3 may be the cause."
)

Normal = Callable[[str], float]
Year = Callable[[int, Normal], dict[str, float]]
Engine = Callable[[LettCod, Scenario], Year]


def _simulator(law: LettCod, scenario: Scenario) -> Year:
    state = law.first_state(scenario)

    def live_year(year: int, normal: Normal) -> dict[str, float]:
        nonlocal state
        state, row = law.live_year(state, empty_stock(scenario, year), normal)
        return row

    return live_year


def _cohorts(law: LettCod, scenario: Scenario) -> Year:
    cod = Cod(law, scenario)
    return lambda year, normal: cod.live_year(year, (), normal)


def rows() -> Iterator[Row]:
    scenario = abm.load_scenario("lett-1980-cod")
    chance, first = RandomStreams(scenario.seed, 0), scenario.years.first
    weather = {
        year: cache(partial(chance.normal, year=year))
        for year in range(first, first + SETTLING_YEARS + _YEARS)
    }

    def long_run(engine: Engine, mackerel_t: float, f_per_year: float) -> tuple[float, float]:
        """Mean catch and biomass in kt."""
        law = LettCod.model_validate(
            {"mackerel_biomass_t": mackerel_t, "fishery": {"f_per_year": f_per_year}}
        )
        live_year = engine(law, scenario)
        settled = [live_year(year, normal) for year, normal in weather.items()][SETTLING_YEARS:]
        catch_t, biomass_t = np.mean([(row["catch_t"], row["biomass_t"]) for row in settled], axis=0)
        return catch_t / 1000, biomass_t / 1000

    def msy_kt(engine: Engine, mackerel_t: float) -> float:
        catch_kt, biomass_kt = zip(*(long_run(engine, mackerel_t, f) for f in _F_PER_YEAR), strict=True)
        return peak(_F_PER_YEAR, catch_kt, biomass_kt)[1]

    def virgin_kt(engine: Engine, mackerel_t: float) -> float:
        return long_run(engine, mackerel_t, 0.0)[1]

    many, few = _MACKEREL_T
    engines = _simulator, _cohorts
    for name, figure, percent in (("MSY", msy_kt, 30), ("virgin stock", virgin_kt, 50)):
        gain = PairedResult(*(100 * (figure(engine, few) / figure(engine, many) - 1) for engine in engines))
        what = f"Rise in cod {name} as mackerel fall threefold (%)"
        yield gain.row(what, "Results", percent, _GAIN_TOLERANCE, absolute=True, note=_LEVELS)
    overfished = PairedResult(*(long_run(engine, many, 10.0)[1] for engine in engines))
    what = "Cod biomass that lasts when fished below 40 kt (kt)"
    yield overfished.row(what, "Results", 0, 4, absolute=True, known_gap=28.7, note=_NO_COLLAPSE)
