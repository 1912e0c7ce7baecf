"""The figures of docs/validation.md: the fits' skill, and the agents against observations that were not fitted."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import abm
from abm.bundled import DATA
from abm.output.reader import Run
from abm.parameters.values import DAYS_PER_YEAR
from abm.readers.dates import day_of_year
from analysis.experiments.common.scenarios import quiet_scenario
from analysis.experiments.fitting.nw_atlantic import inputs
from analysis.experiments.fitting.nw_atlantic.inputs import LAST_YEAR
from analysis.experiments.fitting.results import skill
from analysis.plots.fit import Panel, draw_composition, draw_series
from analysis.plots.style import new_figure, style

JUDGED = "series == 'summer_lengths' and year >= 1986 and age <= 5"
_LATER_YEARS = 2  # DFO's samples go on after the assessment ends; its last recruits and F are held


def summary(outside: Path, scenario: Path, fits: Mapping[str, pd.DataFrame]) -> str:
    """Tables as text. `fits` has each fit's table of observed and fitted values; the first is that of `scenario`."""
    keys = inputs.hindcast(outside) | {"extends": str(scenario), "agents_per_cohort": 1000}
    run = abm.run(
        quiet_scenario(keys, {"years.last": LAST_YEAR + _LATER_YEARS, "output.lengths.bin_cm": 0.5})
    )
    columns = ["what", "observed", "model"]
    tables = {
        "Length at ages 1-5 in 1986-2022 (cm)": pd.DataFrame(_length_skill(fits)),
        "The agents against observations that were not fitted": pd.DataFrame(
            _not_fitted(outside, run), columns=columns
        ),
    }
    return "\n".join(
        f"{title}\n{table.to_string(index=False, float_format='{:.2f}'.format)}\n"
        for title, table in tables.items()
    )


def _length_skill(fits: Mapping[str, pd.DataFrame]) -> Iterator[dict[str, Any]]:
    for name, fit in fits.items():
        rows = fit.query(JUDGED)
        yield {"fit": name, "age": "1-5"} | skill(rows)
        for age, of_age in rows.groupby("age"):
            yield {"fit": name, "age": age} | skill(of_age)


def _overholtz(name: str) -> pd.DataFrame:
    (path,) = (DATA / "overholtz-1988").glob(f"table-{name}-*.csv")
    return pd.read_csv(path)


def _on(run: Run, date: str) -> pd.DataFrame:
    """Mean length and weight by year and age, at the start of the step nearest to a date."""
    step = round((day_of_year(date) - 1) * run.scenario.steps_per_year / DAYS_PER_YEAR)
    zones = run.zones[run.zones["step"] == step]
    amounts = {"cm": zones["mean_length_cm"] * zones["numbers_millions"], "g": zones["biomass_t"]}
    by = [zones["year"], zones["age"]]
    return pd.DataFrame(amounts).groupby(by).sum().div(zones["numbers_millions"].groupby(by).sum(), axis=0)


def _not_fitted(outside: Path, run: Run) -> Iterator[tuple[str, float, float]]:
    later = inputs.canadian_samples(outside).query(f"year > {LAST_YEAR} and age <= 5")
    for age, rows in later.join(_on(run, "Aug 13"), on=["year", "age"]).groupby("age"):
        yield f"Length at age {age}, 2023-24 (cm)", rows["length_mm"].mean() / 10, rows["cm"].mean()

    spring_g, pairs = (
        _on(run, "Apr 1")["g"],
        _overholtz("04").set_axis(["table", "age", "one", "other", "g"], axis=1),
    )
    for age in 1, 2, 3:
        rows = pairs.query(f"other == 1982 and age == {age}")
        others_g = np.mean([spring_g[one + age, age] for one in rows["one"]])
        yield (
            f"Others less the 1982 year class, age {age} (g)",
            rows["g"].mean(),
            others_g - spring_g[1982 + age, age],
        )

    prey, eaten = _overholtz("01"), run.table("lengths").query("kind == 'predator' and month <= 6")
    # Each year counts as its sample does.
    weight = eaten["year"].map(
        prey.groupby("year")["fish"].sum() / eaten.groupby("year")["numbers_millions"].sum()
    )
    weight, eaten_cm = weight.fillna(0) * eaten["numbers_millions"], eaten["length_cm"] + 0.25
    yield (
        "Prey of 1982-84, mean (cm)",
        np.average(prey["length_cm"], weights=prey["fish"]),
        np.average(eaten_cm, weights=weight),
    )
    for cm in 20, 25, 30:
        observed = np.average(prey["length_cm"] > cm, weights=prey["fish"])
        yield (
            f"Prey of 1982-84 over {cm} cm (%)",
            100 * observed,
            100 * np.average(eaten_cm > cm + 0.5, weights=weight),
        )

    for age, rows in _overholtz("07").merge(run.cohorts).query("2 <= age <= 3").groupby("age"):
        observed, ours = np.average(rows[["mature_percent", "mature_fraction"]], weights=rows["fish"], axis=0)
        yield f"Mature at age {age} in spring, 1981-86 (%)", observed, 100 * ours

    annual = run.annual.set_index("year")
    ssb_t = pd.read_csv(outside / inputs.US / "ASAP_summary_Run9.MCMC.csv", index_col="Year")["SSB"]
    eaten_t = pd.read_csv(outside / "observations" / "consumption.csv", index_col="year")["median_t"]
    for first, last in (1970, 1975), (1986, 2005), (2013, 2021):
        years = slice(first, last)
        yield (
            f"Spawners, {first}-{last} (kt)",
            ssb_t.loc[years].mean() / 1000,
            annual["spawners_t"].loc[years].mean() / 1000,
        )
        yield (
            f"Weight eaten, {first}-{last} (kt)",
            eaten_t.loc[years].mean() / 1000,
            annual["eaten_t"].loc[years].mean() / 1000,
        )


@style()
def figure(fits: Mapping[str, pd.DataFrame]) -> Figure:
    """Observed against modelled fish: lengths at age under both fits, and the lengths of prey under the first."""
    drawn, axes = new_figure(2, 2, height_in=5.8, height_ratios=[3, 2])
    for ax, (name, fit) in zip(axes, fits.items(), strict=False):
        rows = fit.query("series == 'summer_lengths' and age <= 5")
        rows = rows.assign(group=[f"age {age}" for age in rows["age"]])
        draw_series(ax, Panel(f"Length on 13 August, {name}", "Mean length (cm)", rows))
    first = next(iter(fits.values()))
    for ax, (series, predator) in zip(
        axes[2:], [("dogfish_prey", "spiny dogfish"), ("hake_prey", "silver hake")], strict=True
    ):
        draw_composition(ax, f"Spring prey of {predator}", first[first["series"] == series])
        ax.set_xlim(8, 46)
    return drawn
