"""The scenario with one thing changed: the two controls, and the assumptions that the answer may rest on."""

from collections.abc import Callable
from copy import deepcopy

import numpy as np

from analysis.experiments.common.scenarios import Keys
from analysis.experiments.window.arms import chooses_by_length

AS_GIVEN = "as given"
FLAT_SELECTIVITY = "control: predators take all lengths alike"
NO_DENSITY_EFFECT = "control: crowding does not slow growth"
CONTROLS = (FLAT_SELECTIVITY, NO_DENSITY_EFFECT)
_CROWDING = ("crowding_per_million", "crowding_per_million_t", "recruit_crowding_per_million")


def variants_of(keys: Keys, assumptions: bool) -> dict[str, Keys]:
    """By name. An assumption that this scenario does not make is left out.

    So is the control without density dependence if growth is a user's own law, whose parameters are not known here.
    """
    variants = {AS_GIVEN: keys}
    for name, change in _CHANGES.items():
        change(changed := deepcopy(keys))
        if (assumptions or name in CONTROLS) and (changed != keys or name == FLAT_SELECTIVITY):
            variants[name] = changed
    return variants


def _flatten(keys: Keys) -> None:
    for predator in keys["predators"].values():
        if chooses_by_length(predator["selectivity"]):
            predator["selectivity"] = {"law": "flat", "min_length_cm": 0.0}


def _ignore_density(keys: Keys) -> None:
    growth = keys["growth"]
    if growth["law"] in ("lett", "seasonal"):
        _adjust([growth], _CROWDING, 0)
    elif growth["law"] == "density_dependent":
        for most, least in (("recruit_max_kg", "recruit_min_kg"), ("gain_max_kg", "gain_min_kg")):
            growth[most] = growth[least] = np.mean([growth[most], growth[least]], axis=0).tolist()


def _adjust(sections: list[Keys], names: tuple[str, ...], times: float = 1, plus: float = 0) -> None:
    for section in sections:
        for name in set(names) & set(section):
            section[name] = np.maximum(np.multiply(section[name], times) + plus, 0).tolist()


def _of_predators(
    part: str, names: tuple[str, ...], times: float = 1, plus: float = 0
) -> Callable[[Keys], None]:
    return lambda keys: _adjust([one[part] for one in keys["predators"].values()], names, times, plus)


def _sensitivity(times: float) -> Callable[[Keys], None]:
    def change(keys: Keys) -> None:
        _adjust([keys["growth"]], ("recruit_floor_at_millions", "gain_floor_at_millions"), 1 / times)
        _adjust([keys["growth"]], _CROWDING, times)

    return change


def _grow_all_year(keys: Keys) -> None:
    """Only an annual law keeps its yearly gain. Under a seasonal one, a longer season would make larger fish."""
    if "crowding_updates_per_year" not in keys["growth"]:  # a key of `seasonal`, and of a user's subclass
        keys["growth"]["season"] = ["Jan 1", "Dec 31"]


_CHANGES: dict[str, Callable[[Keys], None]] = {
    FLAT_SELECTIVITY: _flatten,
    NO_DENSITY_EFFECT: _ignore_density,
    "predators' curve 4 cm shorter": _of_predators("selectivity", ("l50_cm", "peak_cm"), plus=-4),
    "predators' curve 2 cm shorter": _of_predators("selectivity", ("l50_cm", "peak_cm"), plus=-2),
    "predators' curve 2 cm longer": _of_predators("selectivity", ("l50_cm", "peak_cm"), plus=2),
    "predators' curve twice as wide": _of_predators("selectivity", ("width_cm", "sd_cm", "log_sd"), 2),
    "predation 50% lighter": _of_predators("rate", ("m2_per_year", "max_m2_per_year"), 0.5),
    "predation 50% heavier": _of_predators("rate", ("m2_per_year", "max_m2_per_year"), 1.5),
    "growth 25% less sensitive to numbers": _sensitivity(0.75),
    "growth 25% more sensitive to numbers": _sensitivity(1.25),
    "no spread of size within an age": lambda keys: keys["growth"].update(individual_cv=0.0),
    "growth spread over the whole year": _grow_all_year,
}
