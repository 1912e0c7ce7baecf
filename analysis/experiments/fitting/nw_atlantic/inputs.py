"""The hindcast scenario and the tables of observations, made from the public files."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

from abm.bundled import DATA
from abm.errors import ScomberWarning
from abm.output.disk import write_file
from abm.parameters.values import DAYS_PER_YEAR
from abm.parameters.yaml_file import yaml_text
from abm.readers import read_by_year_and_age
from abm.readers.dates import day_of_year
from abm.scenario.draws import draws_of
from abm.scenario.load import load_scenario
from analysis.importers.asap import read_asap
from analysis.importers.quantities import Quantity

SCENARIO = "nw-atlantic-fitted"
TREND = "environment.food_percent_per_decade"
FIRST_YEAR, LAST_YEAR = 1968, 2022  # of the assessment
OLDEST_FITTED_AGE = 8  # later years have few older fish
_AGES = range(1, 15)
_ASSESSED_M = 0.2
_SEASONS = {"winter": ("Jan 1", "Apr 30"), "summer": ("Jun 1", "Oct 31")}  # assumed
_SHORTEST_PREY_CM = 10  # shorter ones are mostly centimetres typed as millimetres
US, _CANADA = "us-mackerel-2023", "canada-mackerel-2022"


def write_inputs(outside: Path, folder: Path) -> dict[str, Path]:
    """Write each fit's study file into `folder`, with the scenario and the tables that they name. Returns the files."""
    tables = {
        "canadian-catch": _canadian_catch(outside),
        "assessment": _assessment(outside),
        "stomachs": _stomachs(outside),
        "spiny_dogfish": spring_prey(outside, "spiny_dogfish"),
        "silver_hake": spring_prey(outside, "silver_hake"),
        "overholtz-m2": _overholtz_m2()[["year", "age", "m2"]],
    }
    for name, table in tables.items():
        write_file(folder, f"{name}.csv", table.to_csv(index=False))
    write_file(folder, "hindcast.yaml", yaml_text(hindcast(outside)))
    study = YAML(typ="safe").load(Path(__file__).with_name("study.yaml"))
    with_trend = write_file(folder, "with-trend.yaml", yaml_text(study))
    del study["calibration"]["keys"][TREND]
    # Like the first, this search starts from its bundled values.
    bundled = draws_of(load_scenario(SCENARIO)).values(0, "without trend")
    study["set"] = {name: int(it) if it.is_integer() else it for name, it in bundled.items()} | {TREND: 0}
    return {
        "with trend": with_trend,
        "without trend": write_file(folder, "without-trend.yaml", yaml_text(study)),
    }


def assessed(outside: Path, what: str) -> pd.DataFrame:
    """The assessment's `N` (thousands) or `F`, by year and age."""
    return pd.DataFrame(read_by_year_and_age(outside / US / f"RUN9_{what}_at_age.csv")).T


def hindcast(outside: Path) -> dict[str, Any]:
    """The bundled scenario, driven by the assessment's recruits and F.

    It starts a year early, so that the great 1967 year class enters as recruits. The catch weights mix the winter
    fishery with Canada's summer one, in shares that have varied tenfold, so F is split between the two seasons.
    """
    numbers, f = assessed(outside, "N") / 1000, assessed(outside, "F").reindex(columns=_AGES).ffill(axis=1)
    f.loc[FIRST_YEAR - 1] = f.loc[FIRST_YEAR]
    earlier = numbers.loc[FIRST_YEAR].to_numpy()[1:] * np.exp(_ASSESSED_M + f.loc[FIRST_YEAR].to_numpy()[:9])
    m2 = _overholtz_m2().groupby("age")["m2"].mean().to_numpy()
    earlier[:2] *= np.exp([m2.sum(), m2[1]])  # the young fish that predators have yet to eat

    summer = _canadian_share(outside).reindex(f.index).fillna(_canadian_share(outside)[FIRST_YEAR])
    fleets: dict[str, Any] = {"all": None}
    for name, share in ("winter", 1 - summer), ("summer", summer):
        first, last = map(day_of_year, _SEASONS[name])
        rate = share * DAYS_PER_YEAR / (last - first + 1)
        fleets[name] = {
            "harvest": {"law": "fishing_mortality", "f_per_year": rate.sort_index().to_dict()},
            "selectivity": {"law": "at_age", "values": f.sort_index().T.to_dict("list")},
            "open": [{"between": list(_SEASONS[name])}],
        }
    return {
        "extends": SCENARIO,
        "years": {"first": FIRST_YEAR - 1, "last": LAST_YEAR},
        "agents_per_cohort": 200,
        "stock": {"numbers_millions": np.pad(earlier, (0, len(_AGES) - len(earlier))).tolist()},
        "recruitment": {"law": "series", "numbers_millions": numbers[1].to_dict()},
        "fleets": fleets,
    }


def _asap_table(outside: Path, quantity: Quantity) -> "pd.Series[float]":
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScomberWarning)  # about the catch's numbers, which are not used
        tables = read_asap(outside / US / "RUN9.DAT")
    return pd.Series(tables[quantity].values).rename_axis(["year", "age"])


def _canadian_share(outside: Path) -> "pd.Series[float]":
    """Canada's share of each year's landings."""
    landed = {
        name: pd.read_csv(outside / _CANADA / f"{name}.dat", sep=r"\s+", skiprows=5, header=None)[0]
        for name in ("ct", "ctUSA", "ctForeign")
    }
    return (landed["ct"] / sum(landed.values())).set_axis(range(FIRST_YEAR, LAST_YEAR + 1))


def _assessment(outside: Path) -> pd.DataFrame:
    rows = pd.DataFrame(
        {
            "catch_weight_kg": _asap_table(outside, Quantity.CATCH_WEIGHT),
            "mature_fraction": _asap_table(outside, Quantity.MATURITY),
            "numbers_millions": assessed(outside, "N").stack().rename_axis(["year", "age"]) / 1000,
        }
    ).reset_index()
    # Age 1 is caught late in the year, and older year classes have the assumed lengths of the initial population.
    rows = rows[rows["age"].between(2, OLDEST_FITTED_AGE) & (rows["year"] - rows["age"] >= FIRST_YEAR - 1)]
    return rows.assign(
        mature_fraction=rows["mature_fraction"].where(rows["age"] <= 4),  # the series is set to 1 after that
        # One young and one old age are enough to fix the multiplier on recruits, and M1.
        numbers_millions=rows["numbers_millions"].where(rows["age"].isin([3, 7])),
    )


def canadian_samples(outside: Path) -> pd.DataFrame:
    """DFO's mean length, its s.d. and the mean weight in the catch, by year and age."""
    names = {"year": "year", "age": "age", "laa": "length_mm", "laa.sd": "sd_mm", "waa": "weight_kg"}
    rows = pd.read_csv(outside / _CANADA / "caa_interpol.csv")[list(names)].rename(columns=names)
    return rows.dropna(subset="length_mm").query(f"age <= {OLDEST_FITTED_AGE}")


def _canadian_catch(outside: Path) -> pd.DataFrame:
    rows = canadian_samples(outside).query(f"year <= {LAST_YEAR}")
    # The spread of length matters at the ages that are leaving the predation window.
    return rows.assign(sd_mm=rows["sd_mm"].where((rows["age"] <= 4) & (rows["sd_mm"] > 0)))


def measured_prey(outside: Path) -> pd.DataFrame:
    prey = pd.read_csv(outside / "observations" / "prey-lengths-1973-1994.csv")
    return prey[prey["prey_cm"] >= _SHORTEST_PREY_CM]


def spring_prey(outside: Path, predator: str) -> pd.DataFrame:
    """A row for each fish. Fish of one tow are alike, so a year's sample size is its number of tows."""
    prey = measured_prey(outside)
    prey = prey[(prey["predator"] == predator) & (prey["season"] == "jan_jun")]
    tows = prey.drop_duplicates(["cruise", "station"]).groupby("year").size()
    lower_edge = np.floor(prey["prey_cm"] + 0.5) - 0.5  # most were recorded to the nearest centimetre
    return pd.DataFrame(
        {"year": prey["year"], "length_cm": lower_edge, "sample_size": prey["year"].map(tows)}
    )


def _stomachs(outside: Path) -> pd.DataFrame:
    """Stomachs that held mackerel. Silver hake's autumn prey are young of the year, which the hindcast lacks."""
    parts = pd.DataFrame(
        [
            ("spiny_dogfish", "jan_jun", 1, 6),
            ("spiny_dogfish", "jul_dec", 7, 12),
            ("silver_hake", "jan_jun", 1, 6),
            ("cod", "jan_jun", 1, 12),
            ("cod", "jul_dec", 1, 12),
        ],
        columns=["predator", "season", "first_month", "last_month"],
    )
    diet = (
        pd.read_csv(outside / "observations" / "diet-by-year.csv").merge(parts).query(f"year <= {LAST_YEAR}")
    )
    # A year counts only if all four parts were sampled.
    diet = diet.groupby(["year", "predator", "first_month", "last_month"], as_index=False)[
        ["with_mackerel"]
    ].sum()
    return diet[diet.groupby("year")["year"].transform("size") == 4].rename(
        columns={"with_mackerel": "count"}
    )


def _overholtz_m2() -> pd.DataFrame:
    return pd.read_csv(DATA / "overholtz-1988" / "table-12-mortality.csv")
