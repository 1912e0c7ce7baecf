"""The methods paragraph of the window study's report."""

from analysis.experiments.common.provenance import software_sentence
from analysis.experiments.common.steady_state import MEASURED_YEARS
from analysis.experiments.window.answer import Answer
from analysis.experiments.window.draws import MOST_AGENTS
from analysis.plots.page import number_text

_GROWTH = {
    "density_dependent": "followed the density-dependent law of Overholtz et al. (1988)",
    "lett": "followed the law of Lett & Marshall (1978)",
    "seasonal": "followed a von Bertalanffy law whose asymptote depends on food and density, and whose rate depends "
    "on temperature",
}


def methods(answer: Answer) -> str:
    """Versions, seed, design and sources, for an author to paste."""
    scenario, effects, design = answer.scenario, answer.effects, answer.effects.design
    keys, (first, last) = design.reference.keys, design.reference.fished_ages
    crowded, uncrowded = (number_text(design.recruits_millions(level)) for level in ("crowded", "uncrowded"))
    growth = _GROWTH.get(
        scenario.growth.law, f"followed a law written for this study ({scenario.growth.law})"
    )
    described = f"{scenario.description}; " * bool(scenario.description)
    sentences = [
        software_sentence(),
        f"We used the scenario {scenario.name} ({described}seed {scenario.seed}), with "
        f"{keys['agents_per_cohort']:,} agents a year class and {keys['steps_per_year']} steps a year, and with "
        f"time-varying inputs held at their values in {scenario.years.last}. Growth {growth}.",
        "To test the hypothesis of Overholtz, Murawski, Michaels & Dery (1988, NOAA Tech. Memo. NMFS-F/NEC-62), we "
        "crossed growth (responsive to density, or held at the densities of a reference stock) with predation (by "
        "length, or by age at rates that gave the same predation mortality, M2, in that stock). The window effect is "
        "the interaction of the two factors: a difference of differences for M2, and a ratio of ratios for spawning "
        "stock biomass (SSB) and yield. Lifetime M2 is the sum of annual M2 over ages.",
        f"The reference stock had {uncrowded} million recruits every year. The crowded stock had {crowded} million on "
        "average: the ten decile means of the scenario's recruitment were scaled to that mean and cycled, in a "
        f"different order in each of {design.replicates} paired replicates. Annual F at ages {first}-{last} was "
        f"{effects.mean_f(design.usual_f):.2g} or {effects.mean_f(design.heavy_f):.2g}. Each run settled for "
        f"{design.settling_years} years and was measured for {MEASURED_YEARS}.",
    ]
    agents = min(keys["agents_per_cohort"], MOST_AGENTS)
    short = f"{agents} agents a year class, shorter settling and common random numbers"
    if answer.draws:
        fits = f" of each fit ({', '.join(answer.fits)})" * (len(answer.fits) > 1)
        others = (
            " That design also gave the point estimates of any further fit or historical contrast."
            * bool(fits or answer.historical_contrasts)
        )
        sentences.append(
            f"Intervals are the 2.5th to 97.5th percentiles over {answer.draws:,} draws of the parameters{fits}, "
            f"run with {short}.{others}{answer.undrawn_text} Uncertainty was attributed to parameters by forward "
            "stepwise regression on ranks, with strongly correlated parameters entered together."
        )
    else:
        sentences.append(
            "Intervals are 95% Student's t intervals over replicates, and exclude parameter uncertainty."
        )
    if answer.historical_contrasts and scenario.history:
        source = f" Their sizes are from {scenario.history.source}." * bool(scenario.history.source)
        sentences.append(
            f"For historical contrasts, one year class was followed through its first {answer.followed_ages} ages in "
            f"a stock with otherwise constant recruitment{f', with {short}' * (not answer.draws)}. A period was "
            f"taken as a steady state with its mean recruitment and annual F.{source}"
        )
    sentences.append(
        "Sample sizes are for a two-sided test at the 5% level with 80% power, and independent observations."
    )
    return " ".join(sentences)
