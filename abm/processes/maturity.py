"""Parameters of the maturity laws."""

from collections.abc import Iterator
from typing import Literal

from abm.parameters.registry import Law, bundled
from abm.parameters.section import Problem, key
from abm.parameters.series import ByAge, ByYearAndAge, at_ages
from abm.parameters.values import FRAME, Length, Positive, Share, Whole


class Maturity(Law):
    kind = "maturity"
    reversible: bool = key(
        "Let mature fish revert when the ogive falls, as an assessment's table may.", False
    )


@bundled
class MaturityAtAge(Maturity):
    """A given fraction of each age is mature."""

    law: Literal["at_age"] = "at_age"
    fraction: ByYearAndAge[Share] = key("Fraction mature on 1 January.")


@bundled
class LengthOgive(Maturity):
    """Lett & Marshall (1978): the fraction mature is Phi((L - l50) / sd), at the length on 1 January."""

    law: Literal["length_ogive"] = "length_ogive"
    l50_cm: Length = key("Length at which half are mature.", unit="cm")
    sd_cm: Positive = key("Standard deviation of the length at maturity.", 2.927, unit="cm")
    first_age: Whole = key("No younger fish is mature.", 2, unit="years", ge=0)


@bundled
class DensityDependentMaturity(Maturity):
    """Overholtz et al. (1988) eq. 6: the fraction mature falls linearly with the same day's SSB, to a floor."""

    law: Literal["density_dependent"] = "density_dependent"
    max_fraction: ByAge[Share] = key("Fraction mature in an empty sea.")
    min_fraction: ByAge[Share] = key("Fraction mature at the floor.")
    floor_at_ssb_t: Positive = key("SSB on 1 January at which the floor is reached.", unit="t")

    def problems(self) -> Iterator[Problem]:
        if ages := FRAME.get().ages:
            pairs = zip(at_ages(self.min_fraction, 0, ages), at_ages(self.max_fraction, 0, ages), strict=True)
            if any(low > high for low, high in pairs):
                yield ("min_fraction",), "has a value above that of max_fraction. Swap them."
