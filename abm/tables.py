"""Every table of a run, declared once. The files' schemas and docs/tables.md are made from these."""

from typing import Literal, NamedTuple

from abm.scenario.schema import Scenario

GROUP_ROWS = 1 << 16  # a table's rows are written once it has this many
WORKER_LEG_BYTES = 64_000_000  # a worker sends its rows back at the end of the year in which they pass this


class Column(NamedTuple):
    type: Literal["int64", "float64", "bool", "string"]
    unit: str
    description: str


class Table(NamedTuple):
    row: str
    description: str
    columns: dict[str, Column]


def _whole(unit: str, description: str) -> Column:
    return Column("int64", unit, description)


def _real(unit: str, description: str) -> Column:
    return Column("float64", unit, description)


def _text(description: str) -> Column:
    return Column("string", "name", description)


def _table(row: str, description: str, **columns: Column) -> Table:
    keys = {"replicate": _whole("index", "The replicate, from 0."), "year": _whole("year", "The year.")}
    return Table(row, description, keys | columns)


_AGE = _whole("years", "Age since the last 1 January; 0 for fish born during the year.")
_STEP = _whole("index", "The step of the year, from 0.")
_DAY = _real("days", "Days from the start of 1 January to the start of the step.")
_ZONE, _CONTINGENT = _text("The zone."), _text("The contingent.")
_PREDATOR, _FLEET = _text("The predator."), _text("The fleet.")
_CAUGHT = _real("millions", "Fish caught.")
_EATEN = _real("millions", "Fish eaten by the predators.")
_OTHER_DEATHS = _real("millions", "Fish that died of M1, or of `age_0_mortality`.")
_CATCH_T = _real("t", "The weight caught.")
_EATEN_T = _real("t", "The weight eaten by the predators.")
_BY_STEP = {
    "step": _STEP,
    "day": _DAY,
    "zone": _ZONE,
    "age": _AGE,
    "numbers_millions": _real("millions", "Fish at the start of the step."),
    "biomass_t": _real("t", "Their weight."),
    "mature_millions": _real("millions", "Those of them that are mature."),
    "caught_millions": _CAUGHT,
    "catch_t": _CATCH_T,
    "eaten_millions": _EATEN,
    "other_deaths_millions": _OTHER_DEATHS,
    "left_millions": _real("millions", "Fish that left the zone at the end of the step."),
    "arrived_millions": _real("millions", "Fish that arrived at the end of the step."),
    "born_millions": _real("millions", "Fish born at the end of the step."),
}

TABLES = {
    "annual": _table(
        "year",
        "The whole stock.",
        biomass_t=_real("t", "The weight of ages 1 and up on 1 January."),
        ssb_t=_real("t", "Spawning stock biomass: on 1 January, unless the scenario sets `ssb_census`."),
        catch_t=_CATCH_T,
        eaten_t=_EATEN_T,
        recruits_millions=_real("millions", "Fish of the first age on 1 January."),
        born_millions=_real(
            "millions", "Age-0 fish born during the year; 0 if the recruitment law has none."
        ),
        spawners_t=_real("t", "The weight of the fish that spawned; the SSB if there are no grounds."),
        shortfall_t=_real("t", "Quota that the fleets could not take."),
        agents=_whole("count", "Agents on 1 January."),
        temperature_c=_real("degrees C", "The year's temperature. Only if the scenario has `temperature`."),
    ),
    "cohorts": _table(
        "year, age",
        "Each year class. For fish born during the year, the values for 1 January are those at birth.",
        age=_AGE,
        numbers_millions=_real("millions", "Fish on 1 January."),
        mean_length_cm=_real("cm", "Their mean length; 0 if there are none."),
        mean_weight_kg=_real("kg", "Their mean weight; 0 if there are none."),
        mature_fraction=_real("fraction", "The share of them that are mature."),
        ssb_t=_real("t", "The age's part of the annual `ssb_t`."),
        caught_millions=_CAUGHT,
        eaten_millions=_EATEN,
        other_deaths_millions=_OTHER_DEATHS,
        survivors_millions=_real("millions", "Fish alive at the end of the year."),
        f=_real("per year", "Fishing mortality: the year's realised Z times the share of deaths caught."),
        m1=_real("per year", "Other mortality: Z times the share of other deaths."),
        m2=_real("per year", "Predation mortality: Z times the share of deaths eaten."),
        m2_integrated=_real("per year", "The predation rate integrated over the year, step by step."),
        days_in_window=_real("days", "Days that the mean fish is no longer than `predation_window_cm`."),
        days_exposed=_real("days", "Those of them on which a predator is at work in its zone."),
    ),
    "zones": _table("year, step, zone, age", "Where the fish are, and what befalls them there.", **_BY_STEP),
    "predation": _table(
        "year, predator, zone, age",
        "What each predator ate.",
        predator=_PREDATOR,
        zone=_ZONE,
        age=_AGE,
        eaten_millions=_real("millions", "Fish eaten."),
        eaten_t=_real("t", "Their weight."),
    ),
    "catch": _table(
        "year, fleet, zone, age",
        "What each fleet caught.",
        fleet=_FLEET,
        zone=_ZONE,
        age=_AGE,
        caught_millions=_CAUGHT,
        catch_t=_CATCH_T,
    ),
    "predators": _table(
        "year, predator",
        "Each predator's rate, and its ration if it has one.",
        predator=_PREDATOR,
        rate_per_year=_real("per year", "The rate before selectivity; the greatest, if it varies by age."),
        taken_t=_real("t", "The weight eaten."),
        target_t=_real("t", "The ration; 0 if there is none."),
        shortfall_t=_real("t", "The ration left uneaten because the rate reached its limit."),
    ),
    "fleets": _table(
        "year, fleet",
        "Each fleet's rate, and its quota if it has one.",
        fleet=_FLEET,
        rate_per_year=_real("per year", "The rate before selectivity; the greatest, if it varies by age."),
        taken_t=_CATCH_T,
        target_t=_real("t", "The quota; 0 if there is none."),
        shortfall_t=_real("t", "The quota left untaken because the rate reached its limit."),
    ),
    "spawning": _table(
        "year, contingent, ground, step of its season",
        "The fish that spawn. Empty without spawning grounds.",
        step=_STEP,
        day=_DAY,
        zone=_text("The ground's zone."),
        contingent=_CONTINGENT,
        spawners_millions=_real("millions", "Mature fish there, times the step's share of the spawning."),
        spawners_t=_real("t", "Their weight."),
    ),
    "contingents": _table(
        "year, contingent, step, zone, age",
        "As `zones`, for each contingent. Empty for an undivided stock.",
        contingent=_CONTINGENT,
        **_BY_STEP,
    ),
    "predator_stocks": _table(
        "year, predator",
        "The predators that have a `stock` of their own. Empty if none has.",
        predator=_PREDATOR,
        biomass_t=_real("t", "The predator's biomass."),
        ssb_t=_real("t", "Its spawning stock biomass."),
        catch_t=_real("t", "The catch of it."),
        recruits_millions=_real("millions", "Its recruits."),
    ),
    "draws": _table(
        "year, process",
        "The environment's random numbers, from which the cohort equations predict the run.",
        process=_text("What the draw is for, such as `recruitment` or `temperature`."),
        z=_real("standard deviations", "A standard normal draw."),
    ),
    "trajectories": _table(
        "saved time, agent",
        "The agents that `output.trajectories` asks for. Empty if it is `none`.",
        day=_real("days", "Days since the start of 1 January; 365 for the state in which the run ends."),
        agent_id=_whole(
            "index", "The agent, within its replicate. Merging into the plus group makes new ones."
        ),
        cohort=_whole("year", "The year of birth; in the plus group, that of its youngest fish."),
        age=_AGE,
        contingent=_CONTINGENT,
        zone=_ZONE,
        abundance=_real("fish", "The fish that the agent stands for."),
        length_cm=_real("cm", "The length of each."),
        weight_kg=_real("kg", "The weight of each."),
        mature=Column("bool", "true or false", "Whether they are mature."),
    ),
}


def columns_of(name: str, scenario: Scenario) -> dict[str, Column]:
    """The columns that a table has under this scenario."""
    absent = () if scenario.temperature else ("temperature_c",)
    return {column: kind for column, kind in TABLES[name].columns.items() if column not in absent}
