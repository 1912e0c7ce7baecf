"""What the sliders do to a scenario, and saving the result."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from abm.errors import InputError
from abm.scenario.load import load_scenario, scenario_keys, scenario_yaml
from abm.scenario.schema import Scenario

# For each law, the key that its slider multiplies: the first of these that the scenario gives.
_SCALED_KEYS = {
    "harvest": {"fishing_mortality": ["f_per_year"], "ssb_rule": ["f_per_year"], "quota": ["catch_t"]},
    "rate": {
        "constant": ["m2_per_year"],
        "saturating": ["max_m2_per_year"],
        "consumption": ["biomass_t", "diet_percent"],
    },
}
_FILE_NAME = re.compile(r"\w[\w .-]{0,99}")


class Settings(NamedTuple):
    """Multiples of the scenario's own values."""

    fishing: float = 1.0
    recruitment: float = 1.0
    predators: float = 1.0


def adjusted(scenario: Scenario, settings: Settings) -> Scenario:
    keys = scenario_keys(scenario)
    keys["recruitment"]["multiplier"] = _times(keys["recruitment"]["multiplier"], settings.recruitment)
    for section, kind, factor in (
        ("fleets", "harvest", settings.fishing),
        ("predators", "rate", settings.predators),
    ):
        for cause in keys[section].values():
            law = cause[kind]
            for key in [key for key in _SCALED_KEYS[kind].get(law["law"], []) if key in law][:1]:
                law[key] = _times(law[key], factor)
    return load_scenario(keys)


def unadjustable(scenario: Scenario) -> list[str]:
    """The fleets and predators under users' own laws, which the sliders cannot know how to scale."""
    fleets = [name for name, it in scenario.fleets.items() if it.harvest.law not in _SCALED_KEYS["harvest"]]
    return fleets + [
        name for name, it in scenario.predators.items() if it.rate.law not in _SCALED_KEYS["rate"]
    ]


def _times(series: Any, factor: float) -> Any:
    if isinstance(series, dict):
        return {year: _times(value, factor) for year, value in series.items()}
    if isinstance(series, list):
        return [_times(value, factor) for value in series]
    return series if factor == 1 else float(f"{series * factor:.12g}")  # 0.15, not 0.15000000000000002


def save(scenario: Scenario, settings: Settings, folder: Path, name: str) -> Path:
    """Write the adjusted scenario, whole, as a new file in the folder. `name` cannot lead out of it."""
    stem = re.sub(r"\.ya?ml$", "", name.strip(), flags=re.IGNORECASE)
    if not _FILE_NAME.fullmatch(stem):
        raise InputError(
            "Give a file name of up to 100 letters, digits, spaces, dots and dashes, with no folder."
        )
    multiples = ", ".join(f"{slider} x {factor:g}" for slider, factor in settings._asdict().items())
    described = {"name": stem, "description": f"{scenario.name} with {multiples}"}
    text = scenario_yaml(adjusted(scenario, settings).model_copy(update=described))
    path = folder / f"{stem}.yaml"
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already, and was left as it is. Choose another name.") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return path
