"""Parameters of the recruitment laws."""

from collections.abc import Iterator
from typing import ClassVar, Literal

from abm.parameters.registry import Law, bundled
from abm.parameters.section import Problem, key
from abm.parameters.series import ByYear, RecruitsByYear
from abm.parameters.values import FRAME, Amount, Number, Positive, Rate


class Recruitment(Law):
    kind = "recruitment"
    multiplier: ByYear[Rate] = key("Multiplies the year class that reaches the first age in that year.", 1.0)


class Births(Recruitment):
    """A law that gives age-0 fish on the spawning grounds, not recruits on 1 January."""

    needs_temperature: ClassVar[bool] = False
    age_0_mortality: Rate = key("Other deaths from birth to 1 January: exp(-this) survive them.", 0.3)


@bundled
class RecruitSeries(Recruitment):
    """Given numbers enter the first age on 1 January, from the second year on."""

    law: Literal["series"] = "series"
    numbers_millions: RecruitsByYear[Amount] = key(
        "Recruits; a list starts in the second year.", unit="millions"
    )
    repeat: bool = key("Start a list again when it runs out.", False)

    def problems(self) -> Iterator[Problem]:
        numbers, years = self.numbers_millions, FRAME.get().years
        if numbers in ([], {}):
            yield ("numbers_millions",), "is empty. Give at least one value."
        elif isinstance(numbers, dict) and self.repeat:
            yield ("repeat",), "works on a list, not on values by year. Give a list, or remove it."
        elif isinstance(numbers, dict) and years and min(numbers) > years[0] + 1:
            yield (
                ("numbers_millions",),
                f"no value for {years[0] + 1}, when the first recruits enter. Add one.",
            )
        elif isinstance(numbers, list) and years and not self.repeat and len(numbers) < len(years) - 1:
            yield (
                ("numbers_millions",),
                f"{len(numbers)} values for the {len(years) - 1} years from {years[0] + 1}. "
                "Give one a year, or add `repeat: true`.",
            )


@bundled
class Resample(Recruitment):
    """Each year's recruits are drawn from a list, with replacement."""

    law: Literal["resample"] = "resample"
    numbers_millions: RecruitsByYear[Amount] = key("The year classes to draw from.", unit="millions")

    def problems(self) -> Iterator[Problem]:
        if self.numbers_millions in ([], {}):
            yield ("numbers_millions",), "is empty. Give at least one value."


@bundled
class BevertonHolt(Recruitment):
    """R = max S / (half + S) exp(sd z - sd^2 / 2), where S is the parents' spawning biomass."""

    law: Literal["beverton_holt"] = "beverton_holt"
    max_recruits_millions: Amount = key("Mean recruits from an unlimited stock.", unit="millions")
    half_saturation_t: Positive = key("Spawning biomass that gives half of that.", unit="t")
    log_sd: Number = key("Standard deviation of the lognormal noise, whose mean is 1.", 0.0, ge=0, le=5)


@bundled
class Ricker(Recruitment):
    """R = max (S / peak) exp(1 - S / peak) exp(sd z - sd^2 / 2), where S is the parents' spawning biomass."""

    law: Literal["ricker"] = "ricker"
    max_recruits_millions: Amount = key("Mean recruits at the curve's peak.", unit="millions")
    peak_at_t: Positive = key("Spawning biomass at the peak.", unit="t")
    log_sd: Number = key("Standard deviation of the lognormal noise, whose mean is 1.", 0.0, ge=0, le=5)


@bundled
class LettRecruitment(Births):
    """Lett (1980) eq. 22 and 29: eggs E = a S dW^g, from S million spawners that gained dW kg each last year,
    give N0 = k E exp(bT T + min(bE - bX T, 0) E) million fish at age 0. The defaults are that paper's.
    """

    needs_temperature = True
    fitted_range_c: ClassVar[tuple[float, float]] = (15.2, 16.8)

    law: Literal["lett"] = "lett"
    egg_scale: Amount = key("a; eggs are a survey index, not a count.", 6876.0)
    egg_exponent: Number = key("g.", 1.579, ge=0, le=10)
    survival_scale: Amount = key("k.", 5.151e-13)
    temperature_effect_per_c: Number = key("bT.", 1.5642, unit="1/C", ge=-5, le=5)
    egg_effect: Number = key("bE.", 2.567e-5, ge=-1, le=1)
    egg_temperature_effect_per_c: Number = key("bX.", 1.769e-6, unit="1/C", ge=-1, le=1)
