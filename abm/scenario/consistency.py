"""Checks that span the sections of a scenario, made once each section is valid by itself."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from abm.parameters.limits import MAX_ENVIRONMENT_VALUES
from abm.parameters.registry import is_bundled, laws_in
from abm.parameters.seasonal import values_in
from abm.parameters.section import Problem
from abm.processes import environment
from abm.processes.growth import HeldDensity
from abm.processes.migration import Migration
from abm.processes.temperature import ZoneTemperature

if TYPE_CHECKING:
    from abm.scenario.schema import Scenario

_NO_TEMPERATURES = "but the zones have no temperature. Give each zone a `temperature_c`."
# The engine's own state, and the columns of the trajectories table that are not states of a law.
RESERVED_STATE_NAMES = {
    *("replicate", "year", "day", "agent_id", "cohort", "age", "contingent", "abundance", "followed"),
    *("length_cm", "weight_kg", "mature", "temperature_c", "feeding_level", "condition"),
    *("caught_fish", "eaten_fish", "other_deaths_fish", "in_zone", "move"),
    *Migration.agent_state,
    *Migration.length_shift_state,
}


def inconsistencies(scenario: "Scenario") -> Iterator[Problem]:
    yield from _environment(scenario)
    yield from _growth(scenario)
    yield from _moves(scenario)
    yield from _state_names(scenario)


def _environment(scenario: "Scenario") -> Iterator[Problem]:
    zones = scenario.zones
    if environment.has_temperatures(scenario):
        for name, zone in zones.items():
            if zone.temperature_c is None:
                yield (
                    ("zones", name, "temperature_c"),
                    "missing, though other zones have one. Give it for all.",
                )
    else:
        if scenario.environment and scenario.environment.warming_c_per_decade:
            yield ("environment", "warming_c_per_decade"), f"warms the zones, {_NO_TEMPERATURES}"
        if isinstance(scenario.temperature, ZoneTemperature):
            yield ("temperature", "zone"), f"takes the yearly temperature from a zone, {_NO_TEMPERATURES}"
    count = sum(1 for zone in zones.values() for _ in values_in([zone.temperature_c, zone.food]))
    if count > MAX_ENVIRONMENT_VALUES:
        yield (
            ("zones",),
            f"have {count:,} values of temperature and food, and a run folder can store {MAX_ENVIRONMENT_VALUES:,}. "
            "Give weekly or monthly means, or only the years that you need.",
        )


def _growth(scenario: "Scenario") -> Iterator[Problem]:
    seasonal, held = scenario.seasonal_growth, scenario.growth.held_at
    if seasonal and seasonal.condition and seasonal.condition.spawning_loss and not scenario.spawning:
        yield (
            ("growth", "condition", "spawning_loss"),
            "is lost on the spawning grounds, and there are none. Add `spawning.grounds`, or remove it.",
        )
    if not (isinstance(held, HeldDensity) and held.zone_biomass_t):
        return
    path = ("growth", "held_at", "zone_biomass_t")
    for zone, biomass_t in held.zone_biomass_t.items():
        if isinstance(biomass_t, list) and len(biomass_t) != scenario.steps_per_year:
            yield (
                (*path, zone),
                f"{len(biomass_t)} values for {scenario.steps_per_year} steps. Give one for each step of the year, "
                "or a single number.",
            )


def _moves(scenario: "Scenario") -> Iterator[Problem]:
    for index, move in enumerate(scenario.migration.moves):
        if move.by_condition and not scenario.seasonal_growth:
            yield (
                ("migration", "moves", index, "by_condition"),
                "needs a condition factor, which fish have under `seasonal` growth alone. Use that law, or remove it.",
            )
        if move.wait_for and not environment.has_temperatures(scenario):
            yield ("migration", "moves", index, "wait_for"), f"waits for a temperature, {_NO_TEMPERATURES}"


def _state_names(scenario: "Scenario") -> Iterator[Problem]:
    """A user's state becomes a column of the agents and of the trajectories, so its name must be free in both."""
    taken = dict.fromkeys(RESERVED_STATE_NAMES, "the model")
    taken |= {f"eaten_by_{name}": "the trajectories table" for name in scenario.predators}
    taken |= {f"caught_by_{name}": "the trajectories table" for name in scenario.fleets}
    declared: dict[type, str] = {}  # a law that is used twice, or a base of two laws, declares its state once
    for path, law in laws_in(scenario):
        for base in type(law).__mro__:
            if vars(base).get("agent_state") and is_bundled(base):
                taken |= dict.fromkeys(vars(base)["agent_state"], "the model")
            elif vars(base).get("agent_state"):
                declared.setdefault(base, path)
    for base, path in declared.items():
        for name in vars(base)["agent_state"]:
            if name in taken:
                yield (
                    tuple(path.split(".")),
                    f"{base.__name__} declares the agent state '{name}', a name that {taken[name]} already uses. "
                    "Rename it. A process can read any state without declaring it.",
                )
            taken.setdefault(name, base.__name__)
