"""Parameters of Lett's (1980) model of southern Gulf of St. Lawrence cod.

Each description ends by saying whether the default is published, and where, or assumed. The regressions keep the
paper's units: numbers in thousands and biomass in tonnes.
"""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, Field

from abm.parameters.registry import bundled
from abm.parameters.section import Problem, Section, key
from abm.parameters.series import ByYear
from abm.parameters.values import Amount, Celsius, Length, Number, Positive, Rate, Share, check_sum_is_one
from abm.processes.predation import PredatorStock

AGES = range(3, 16)
MONTHS = 12
WINTER_MONTHS = 4  # January to April; cod spawn when they end

CodWeight = Annotated[float, Field(strict=True, ge=0.01, le=100)]
MonthShare = Annotated[float, Field(strict=True, ge=-1, le=1)]


def _one_an_age(values: list[float]) -> list[float]:
    if len(values) != len(AGES):
        raise ValueError(
            f"{len(values)} values for {len(AGES)} ages. Give one for each cod age from {AGES[0]} to {AGES[-1]}."
        )
    return values


def _whole_year(shares: list[float]) -> list[float]:
    if len(shares) != MONTHS:
        raise ValueError(f"{len(shares)} values for {MONTHS} months. Give one for each, from January.")
    check_sum_is_one(shares)
    return shares


class CodGrowth(Section):
    """Eq. 13: G = a B^-b W^(-c ln B) a year, where B is the biomass on 1 May. Eq. ii: L = (109020 W)^0.333.
    Eq. 16: length at age 1 is 111.69 N3^(0.02202 ln(T1 + 0.92) - 0.2999).
    """

    # Far below any stock observed. As B nears 1 t, eq. 13 grows fish without limit.
    least_biomass_t: ClassVar[float] = 1000.0
    least_temperature_c: ClassVar[float] = 0.1  # eq. 16 takes its logarithm

    scale_per_year: Number = key("a. Published.", 6.6, unit="1/year", ge=0, le=10)
    biomass_exponent: Number = key("b. Published.", 0.2515, ge=0.1, le=1)
    weight_exponent: Number = key("c. Published.", 0.0517, ge=0.02, le=0.1)
    recruit_weight_kg: CodWeight = key("Weight at age 3. Assumed, from Table 10.", 0.22, unit="kg")
    monthly_shares: Annotated[list[MonthShare], AfterValidator(_whole_year)] | None = key(
        "Each month's share of G, from January. Assumed equal, in place of Figure 10.", None
    )


class CodMaturity(Section):
    """Eq. v and vi: the fraction mature is Phi((L - Lm) / sd), with Lm = a l1^-b + c for length l1 at age 1."""

    scale_cm: Length = key("a. Published.", 99.09, unit="cm")
    exponent: Share = key("b. Published.", 0.5571)
    offset_cm: Length = key("c. Published.", 13.0, unit="cm")
    sd_cm: Length = key("sd. Published.", 8.0, unit="cm", ge=0.1)


class CodTemperature(Section):
    """T1, in late May, and T2, the summer's highest, are normal and independent."""

    spring_mean_c: Celsius = key("Mean of T1. Published.", 4.84, unit="C")
    spring_sd_c: Amount = key("Standard deviation of T1. Published.", 0.95, unit="C", le=5)
    summer_mean_c: Celsius = key("Mean of T2. Published.", 14.39, unit="C")
    summer_sd_c: Amount = key("Standard deviation of T2. Published.", 1.28, unit="C", le=5)


class CodRecruitment(Section):
    """Eq. 20 gives eggs from the spawners, their growth and T1, and eq. xi the larvae LR left after 50 days at T2.
    Eq. xiv: N3 = a LR exp(-b Bc s - c LR + d Bc s LR + e Bc LR), where s is the square root of the mackerel's
    biomass in the year of birth, and Bc is the cod's mean biomass on that 1 January and the next.
    """

    scale: Amount = key("a. Published.", 4220.0)
    predation: Share = key("b. Published.", 1.409e-8)
    crowding: Share = key("c. Published.", 5.160e-3)
    predation_with_larvae: Share = key("d. Published.", 1.457e-11)
    cod_with_larvae: Share = key("e. Published.", 2.584e-9)
    max_recruits_millions: Positive = key(
        "A cap, as the equation runs away in a large stock. Assumed: Table 9's largest class is 187.",
        200.0,
        unit="millions",
    )


class CodFishery(Section):
    """Trawls fish from January to April, and all three gears from May to December. A gear's F is spread evenly
    over its months. Trawls select Phi((L - l50) / sd), and the others exp(-((L - peak) / sd)^2 / 2).
    """

    f_per_year: ByYear[Rate] = key(
        "The sum of the gears' F on the fish that each selects fully.", 0.0, unit="1/year"
    )
    winter_trawl_share: Share = key("Its share of that F. Assumed.", 0.3)
    summer_trawl_share: Share = key("Its share of that F. Assumed.", 0.5)
    gillnet_share: Share = key("Its share of that F. Assumed.", 0.1)
    line_share: Share = key("Its share of that F. Assumed.", 0.1)
    trawl_l50_cm: Length = key("Length at which half are selected. Published, eq. 4.", 40.0, unit="cm")
    trawl_sd_cm: Length = key("Spread of the rise. Published, eq. 4.", 7.5, unit="cm", ge=0.1)
    gillnet_peak_cm: Length = key("Length that is fully selected. Published.", 86.0, unit="cm")
    gillnet_sd_cm: Length = key("Assumed: the published onset, 49 cm, is 3 sd down.", 12.3, unit="cm", ge=0.1)
    line_peak_cm: Length = key("Length that is fully selected. Published.", 72.0, unit="cm")
    line_sd_cm: Length = key("Assumed: the published onset, 31 cm, is 3 sd down.", 13.7, unit="cm", ge=0.1)

    def problems(self) -> Iterator[Problem]:
        try:
            check_sum_is_one(
                [self.winter_trawl_share, self.summer_trawl_share, self.gillnet_share, self.line_share]
            )
        except ValueError as cause:
            yield (), f"with the defaults for gears not named, {cause}"


@bundled
class LettCod(PredatorStock):
    """Lett (1980): cod of ages 3 to 15, with crowded growth, shifting maturity and a monthly fishery. Mackerel of
    ages 2 and up eat the larvae, and older cod the young. Biomass and SSB are counted on 1 January.
    """

    law: Literal["lett_cod"] = "lett_cod"
    numbers_millions: Annotated[list[Amount], AfterValidator(_one_an_age)] = key(
        "Numbers at ages 3 to 15 at the start. Published: 1977 in Table 6.",
        [79.63, 62.574, 23.053, 16.993, 12.471, 2.942, 2.183, 1.265, 0.728, 0.383, 0.277, 0.05, 0.013],
        unit="millions",
    )
    weight_kg: Annotated[list[CodWeight], AfterValidator(_one_an_age)] = key(
        "Their weights. Published: 1977 in Table 10.",
        [0.23, 0.48, 1.03, 1.66, 2.41, 3.5, 4.28, 4.87, 6.24, 5.68, 5.97, 6.0, 6.0],
        unit="kg",
    )
    age_1_length_cm: Length = key(
        "l1 of the year classes born before the run. Assumed: eq. 16 for a mean class.", 6.3, unit="cm", ge=1
    )
    first_larvae: Amount = key(
        "LR of the two year classes that have yet to recruit; they meet the first year's cod and mackerel. Assumed.",
        600.0,
    )
    m_per_year: Rate = key("Natural mortality. Published.", 0.2, unit="1/year")
    mackerel_biomass_t: ByYear[Amount] | None = key(
        "Mackerel of ages 2 and up on 1 January; by default the simulated stock's.", None, unit="t"
    )
    growth: CodGrowth = key("How cod grow.", CodGrowth())
    maturity: CodMaturity = key("Which cod are mature.", CodMaturity())
    temperature: CodTemperature = key("The temperatures that eggs and larvae meet.", CodTemperature())
    recruitment: CodRecruitment = key("How many larvae reach age 3.", CodRecruitment())
    fishery: CodFishery = key("The three gears.", CodFishery())
