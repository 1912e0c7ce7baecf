"""Contrasts between the arms, taken within each replicate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis.experiments.common.intervals import UNKNOWN, Estimate, mean_of, ratio_of
from analysis.experiments.common.yield_curve import f_at_slope
from analysis.experiments.window.design import CONTRASTED, Design
from analysis.experiments.window.measures import RUN
from analysis.experiments.window.variants import AS_GIVEN, CONTROLS

NEGLIGIBLE_M2 = 0.002
_RELATIVE = ("ssb_t", "yield_t", "eaten_t")
_OF_GROWTH_ALONE = ("days_in_window", "days_exposed")  # fish stay small whatever the predators do
_ARM = ["growth", "predation"]


@dataclass(frozen=True)
class Effects:
    design: Design
    measures: pd.DataFrame

    @cached_property
    def _blocks(self) -> dict[Any, pd.DataFrame]:
        blocks = self.measures.groupby(["variant", "year_classes", "f_per_year", "predators_respond"])
        return {where: rows.set_index(["replicate", *_ARM]) for where, rows in blocks}

    @property
    def ages(self) -> list[int]:
        """The ages that have measures of their own."""
        return [
            int(str(name).removeprefix("m2_age_"))
            for name in self.measures
            if str(name).startswith("m2_age_")
        ]

    def arms(
        self,
        measure: str,
        year_classes: str,
        f: float | None = None,
        variant: str = AS_GIVEN,
        respond: bool = False,
    ) -> Any:
        """A frame of [replicate, (growth, predation)], by default at the scenario's own F."""
        if measure == "f01_per_year":
            return self._f01[year_classes]
        rows = self._blocks[variant, year_classes, self.design.usual_f if f is None else f, respond]
        return rows[measure].unstack(_ARM)

    def level(self, measure: str, year_classes: str, arm: tuple[str, str], **where: Any) -> Estimate:
        return mean_of(self.arms(measure, year_classes, **where)[arm])

    def by_replicate(self, measure: str, year_classes: str = "crowded", **where: Any) -> Any:
        """The window effect: what responsive growth does under predation by length, less what it does under
        predation by age. Tonnes are compared as ratios, and given as percentages.
        """
        arms = self.arms(measure, year_classes, **where)
        if measure in _RELATIVE:
            ratio = arms["responsive"] / arms["held"].where(arms["held"] > 0)
            return 100 * (ratio["by_length"] / ratio["by_age"] - 1)
        change = arms["responsive"] - arms["held"]
        return change["by_length"] - (0 if measure in _OF_GROWTH_ALONE else change["by_age"])

    def window(self, measure: str, year_classes: str = "crowded", **where: Any) -> Estimate:
        return mean_of(self.by_replicate(measure, year_classes, **where))

    def _taken_back(self, variant: str = AS_GIVEN) -> Any:
        usual, heavy = (
            self.by_replicate("m2_lifetime", f=f, variant=variant)
            for f in (self.design.usual_f, self.design.heavy_f)
        )
        return usual - heavy

    @property
    def m2_per_unit_f(self) -> Estimate:
        return mean_of(self._taken_back()).times(-1 / (self.design.heavy_f - self.design.usual_f))

    @property
    def percent_taken_back(self) -> Estimate:
        added = self.by_replicate("m2_lifetime")
        return (
            ratio_of(self._taken_back(), added).times(100) if abs(added.mean()) > NEGLIGIBLE_M2 else UNKNOWN
        )

    def apparent_growth(self, measure: str) -> Estimate:
        """How much larger, in percent, the survivors are for the loss of the small, with growth itself the same."""
        arms = self.arms(measure, "uncrowded")["held"]
        return mean_of(100 * (arms["by_length"] / arms["by_age"] - 1))

    @cached_property
    def _f01(self) -> dict[str, Any]:
        curves = {}
        for year_classes in CONTRASTED:
            yields = [self.arms("yield_t", year_classes, f) for f in self.design.f_levels]
            found = np.apply_along_axis(
                lambda y: f_at_slope(self.design.f_levels, y, 0.1), 0, np.array(yields)
            )
            curves[year_classes] = pd.DataFrame(found, yields[0].index, yields[0].columns)
        return curves

    @cached_property
    def assumptions(self) -> pd.DataFrame:
        """The headline figures under each variant: the mean as given, plus its paired shift in replicate 0."""

        def shifted(values: Any, as_given: Any) -> float:
            return float(as_given.mean() + values[0] - as_given[0])

        rows = []
        for variant in self.measures.loc[self.measures["year_classes"] == "crowded", "variant"].unique():
            if variant not in CONTROLS:
                row = {
                    name: shifted(self.by_replicate(name, variant=variant), self.by_replicate(name))
                    for name in ("days_in_window", "m2_lifetime", "ssb_t")
                }
                back, added = shifted(self._taken_back(variant), self._taken_back()), row["m2_lifetime"]
                share = 100 * back / added if abs(added) > NEGLIGIBLE_M2 else np.nan
                rows.append(
                    {
                        "variant": variant,
                        "days_in_window": row["days_in_window"],
                        "m2_lifetime": added,
                        "percent_taken_back": share,
                        "ssb_percent": row["ssb_t"],
                    }
                )
        return pd.DataFrame(rows)

    def table(self) -> pd.DataFrame:
        """Every window effect in the scenario as given, with its 95% interval."""
        names = [str(name) for name in self.measures if name not in (*RUN, "recruits_millions")]
        rows: list[tuple[Any, ...]] = [
            (
                _effect_name(name),
                year_classes,
                f,
                respond,
                *self.window(name, year_classes, f=f, respond=respond),
            )
            for variant, year_classes, f, respond in self._blocks
            if variant == AS_GIVEN
            for name in names
        ]
        rows += [
            ("f01_per_year", level, np.nan, False, *self.window("f01_per_year", level)) for level in self._f01
        ]
        for name in ("percent_taken_back", "m2_per_unit_f"):
            rows.append((name, "crowded", self.design.heavy_f, False, *getattr(self, name)))
        return pd.DataFrame(
            rows,
            columns=["measure", "year_classes", "f_per_year", "predators_respond", "effect", "low", "high"],
        )


def _effect_name(measure: str) -> str:
    return f"{measure.removesuffix('_t')}_percent" if measure in _RELATIVE else measure
