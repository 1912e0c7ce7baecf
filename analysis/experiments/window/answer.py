"""The study's results, with the interval that belongs to each."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from abm.scenario.schema import Scenario
from analysis.experiments.common.intervals import Estimate
from analysis.experiments.common.scenarios import changed_keys
from analysis.experiments.common.wording import left_out
from analysis.experiments.window.draws import CROWDING, GROWTH_RESPONSE
from analysis.experiments.window.effects import Effects
from analysis.experiments.window.field_tests import SELECTION, PreySample
from analysis.experiments.window.history import FOLLOWED_AGES
from analysis.experiments.window.sample_sizes import FieldTest, field_tests
from analysis.experiments.window.uncertainty import Uncertainty


@dataclass(frozen=True)
class Answer:
    scenario: Scenario
    effects: Effects
    sample: PreySample
    uncertainty: Uncertainty | None = None  # if the scenario has parameter draws or a history

    @property
    def draws(self) -> int:
        return self.uncertainty.draws if self.uncertainty else 0

    @property
    def fits(self) -> list[str]:
        return self.uncertainty.fits if self.uncertainty else []

    @property
    def undrawn_text(self) -> str:
        """Further sentences on the fitted keys that the intervals over the draws do not cover."""
        assert self.uncertainty
        return left_out(self.uncertainty.undrawn, "since the design sets recruitment and F") + left_out(
            changed_keys(self.scenario), "since the fitted value was replaced"
        )

    @cached_property
    def historical_contrasts(self) -> list[str]:
        names = self.uncertainty.effects["contrast"].unique() if self.uncertainty else []
        return [name for name in names if name not in (CROWDING, GROWTH_RESPONSE, SELECTION)]

    def effect(self, measure: str, contrast: str = CROWDING, fit: str | None = None) -> Estimate:
        """Its interval is over the parameter draws or, where there are none, over the replicates.

        The effects of crowding under the scenario's own fit take their point estimate from the full design.
        """
        if self.uncertainty and (contrast != CROWDING or fit not in (None, self.fits[0])):
            return self.uncertainty.estimate(measure, contrast, fit)
        row = self.effects.headline_rows[measure]
        full = Estimate(*(float(self.effects.table[column][row]) for column in ("effect", "low", "high")))
        return (
            self.uncertainty.estimate(measure)._replace(mean=full.mean)
            if self.uncertainty and self.draws
            else full
        )

    def levels(self, measure: str, contrast: str) -> tuple[float, float]:
        """The two values that a historical contrast compares, under the scenario's own fit."""
        assert self.uncertainty
        rows = self.uncertainty.by_draw(measure, contrast)
        return float(rows["baseline"][0] + rows["effect"][0]), float(rows["baseline"][0])

    @property
    def followed_ages(self) -> int:
        """How many ages a historical contrast covers."""
        return min(FOLLOWED_AGES, len(self.scenario.ages))

    @cached_property
    def field_tests(self) -> list[FieldTest]:
        return field_tests(self.effects, self.sample, self.uncertainty, self.scenario.history)

    def effects_table(self) -> pd.DataFrame:
        """effects.parquet. Effects that have parameter draws gain their interval over those."""
        if not self.draws:
            return self.effects.table
        ends = {row: self.effect(name)[1:] for name, row in self.effects.headline_rows.items()}
        return self.effects.table.join(pd.DataFrame(ends.values(), list(ends), ["draws_low", "draws_high"]))
