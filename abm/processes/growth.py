"""Parameters of the growth laws."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Discriminator, Tag

from abm.parameters.registry import Law, bundled
from abm.parameters.section import Problem, Section, key
from abm.parameters.series import ByAge, ByYearAndAge
from abm.parameters.values import FRAME, Amount, Between, Length, Number, Positive, Rate, Share, Weight

Season = Annotated[
    Annotated[Between, Tag("<as dates>")] | Annotated[Literal["birthday"], Tag("<as word>")],
    Discriminator(lambda given: "<as word>" if given == "birthday" else "<as dates>"),
]


class Growth(Law):
    kind = "growth"
    individual_cv: Share = key("CV of the lifelong, lognormal multiplier on an agent's weight.", 0.0)
    season: Season = key(
        "The dates over which the year's gain is evenly spread, or `birthday` for all of it on 1 January.",
        (1, 365),
    )


@bundled
class WeightAtAge(Growth):
    """A fish grows toward the next age's weight; the oldest age keeps its own."""

    law: Literal["weight_at_age"] = "weight_at_age"
    weight_kg: ByYearAndAge[Weight] = key("Mean weight on 1 January.", unit="kg")


@bundled
class VonBertalanffy(Growth):
    """L = linf (1 - exp(-k (age - t0))) on 1 January; the oldest age keeps its size."""

    law: Literal["von_bertalanffy"] = "von_bertalanffy"
    linf_cm: Length = key("Asymptotic length.", unit="cm")
    k_per_year: Rate = key("Growth coefficient.", unit="1/year")
    t0_years: Number = key("Age at zero length.", 0.0, unit="years", ge=-100, le=100)


class Density(Section):
    """Numbers that growth responds to."""

    recruits_millions: Amount = key("Numbers at the first age.", unit="millions")
    adults_millions: Amount = key("Numbers at all older ages.", unit="millions")


@bundled
class DensityDependentGrowth(Growth):
    """Overholtz et al. (1988) eq. 3-5: recruits' weight falls linearly with their numbers, and the next ages'
    yearly gains with the numbers at all older ages, each down to a floor. Older fish have `weight_kg`.
    """

    law: Literal["density_dependent"] = "density_dependent"
    weight_kg: ByAge[Weight] = key(
        "Weight on 1 January of the first stock, and of ages past the gains.", unit="kg"
    )
    recruit_max_kg: Weight = key("Weight at the first age, in an empty sea.", unit="kg")
    recruit_min_kg: Weight = key("Weight at the first age, at its floor.", unit="kg")
    recruit_floor_at_millions: Positive = key("Recruits at which that floor is reached.", unit="millions")
    gain_max_kg: list[Weight] = key("Gains to the second, third... age, in an empty sea.", unit="kg")
    gain_min_kg: list[Weight] = key("The same gains at their floor.", unit="kg")
    gain_floor_at_millions: Positive = key(
        "Numbers above the first age at which that floor is reached.", unit="millions"
    )
    held_at: Density | None = key("Grow as if the stock always had these numbers: a control.", None)

    def problems(self) -> Iterator[Problem]:
        ages = FRAME.get().ages
        if self.recruit_min_kg > self.recruit_max_kg:
            yield ("recruit_min_kg",), "is above recruit_max_kg. Swap them."
        if len(self.gain_min_kg) != len(self.gain_max_kg):
            yield ("gain_min_kg",), "differs in length from gain_max_kg. Give both for the same ages."
        elif any(low > high for low, high in zip(self.gain_min_kg, self.gain_max_kg, strict=True)):
            yield ("gain_min_kg",), "has a value above that of gain_max_kg. Swap them."
        if ages and len(self.gain_max_kg) >= len(ages):
            yield ("gain_max_kg",), f"runs past age {ages[-1]}. Give at most {len(ages) - 1} gains."


@bundled
class LettGrowth(Growth):
    """Lett & Marshall (1978) eq. 2, 3 and 7: a year's gain is W r(W), with r interpolated between knots, and
    length at age 1 is L exp(-c N0), where N0 is the year class at age 0.
    """

    law: Literal["lett"] = "lett"
    weight_kg: ByAge[Weight] = key("Weight on 1 January of the first stock.", unit="kg")
    knot_weight_kg: list[Weight] = key("Weights at which r is given, rising.", unit="kg", min_length=1)
    relative_gain: list[Rate] = key("r at those weights; the end values hold beyond them.", unit="1/year")
    gain_multiplier: Rate = key("Multiplies r.", 1.0)
    recruit_length_cm: Length = key("L, the length at age 1 of a vanishing year class.", 27.894, unit="cm")
    crowding_per_million: Rate = key("c.", 2.531e-5, unit="1/million")
    age_0_mortality: Rate = key("N0 is the numbers at age 1 times exp of this.", 0.3)

    def problems(self) -> Iterator[Problem]:
        if len(self.relative_gain) != len(self.knot_weight_kg):
            yield ("relative_gain",), "differs in length from knot_weight_kg. Give one gain for each knot."
        if any(light >= heavy for light, heavy in pairwise(self.knot_weight_kg)):
            yield ("knot_weight_kg",), "does not rise. List the knots from the lightest up."
