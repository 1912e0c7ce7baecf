"""The default scenario's error against agents and step length: python -m benchmarks.convergence

Each figure is the greatest relative error in any year. Over agents, it is from the cohort equations at the same step
length, and the greatest of several seeds. Over steps, it is the cohort equations' own, from their limit of short steps.
"""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator

import abm
from analysis.cohort import Projection, project
from analysis.plots.style import DASHES, GREY, INK, new_figure, style

AGENTS = (50, 100, 200, 500, 1000, 2000, 5000, 10_000)
STEPS = (4, 12, 26, 52, 104, 365)
FINEST_STEPS = 1460
SEEDS = (1, 2, 3, 4, 5)
TARGET = 0.005
FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "convergence.png"
TABLES = ("annual", "cohorts")


def errors(found: abm.Run | Projection, expected: Projection) -> pd.Series:
    def worst(table: str, column: str, rows: pd.Series | slice = slice(None)) -> float:
        return (getattr(found, table)[column] / getattr(expected, table)[column] - 1)[rows].abs().max()

    annual = {"Biomass": "biomass_t", "SSB": "ssb_t", "Catch": "catch_t"}
    m2 = worst("cohorts", "m2", expected.cohorts.age.between(1, 3))
    return pd.Series(
        {label: worst("annual", column) for label, column in annual.items()} | {"M2, ages 1-3": m2}
    )


def scenario(**keys: int) -> abm.Scenario:
    return abm.load_scenario("nw-atlantic", {"output.trajectories": "none", **keys})


def over_agents() -> pd.DataFrame:
    rows = {}
    for seed in SEEDS:
        runs = {agents: abm.run(scenario(seed=seed, agents_per_cohort=agents)) for agents in AGENTS}
        expected = project(scenario(seed=seed), runs[AGENTS[0]].draws, tables=TABLES)
        rows |= {(agents, seed): errors(run, expected) for agents, run in runs.items()}
    return pd.DataFrame(rows).T.groupby(level=0).max().rename_axis("Agents in a year class")


def over_steps() -> pd.DataFrame:
    draws = abm.run(scenario(agents_per_cohort=1)).draws
    limit = project(scenario(steps_per_year=FINEST_STEPS), draws, tables=TABLES)
    rows = {n: errors(project(scenario(steps_per_year=n), draws, tables=TABLES), limit) for n in STEPS}
    return pd.DataFrame(rows).T.rename_axis("Steps in a year")


def draw(ax: Axes, table: pd.DataFrame, default: int, title: str) -> None:
    for (label, error), dashes in zip(table.items(), DASHES, strict=True):
        ax.loglog(100 * error, dashes, marker="o", label=label)
    ax.axhline(100 * TARGET, color=INK, linewidth=0.7)
    ax.annotate("0.5%", (1, 100 * TARGET), xycoords=ax.get_yaxis_transform(), ha="right", va="bottom")
    ax.axvline(default, color=GREY, linewidth=0.7)
    ax.annotate(" default", (default, 1), xycoords=ax.get_xaxis_transform(), va="top", color=GREY)
    ax.set_xticks(table.index, [f"{value:,}" for value in table.index], fontsize=7)
    ax.xaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:f}".rstrip("0").rstrip(".")))
    ax.set(xlabel=table.index.name, title=title)


def main() -> int:
    default, by_agents, by_steps = scenario(), over_agents(), over_steps()
    for table in by_agents, by_steps:
        print((100 * table).to_string(float_format="{:.3f}%".format), end="\n\n")
    with style():
        figure, (left, right) = new_figure(1, 2, height_in=3, sharey=True)
        draw(
            left,
            by_agents,
            default.agents_per_cohort,
            "Agents against cohort equations",
        )
        draw(right, by_steps, default.steps_per_year, "Cohort equations against 6-hour steps")
        left.set_ylabel("Greatest error in 30 years (%)")
        left.legend(loc="lower left", title=f"Worst of {len(SEEDS)} seeds")
        figure.savefig(FIGURE, dpi=130)
    at_default = by_agents.loc[default.agents_per_cohort].max(), by_steps.loc[default.steps_per_year].max()
    return int(max(at_default) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
