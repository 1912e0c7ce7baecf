"""The window study's page."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from analysis.experiments.common.intervals import UNKNOWN, Estimate
from analysis.experiments.common.wording import with_interval
from analysis.experiments.window import figures
from analysis.experiments.window.answer import Answer
from analysis.experiments.window.arms import FULL_MODEL, GROWTH, PREDATION, effect_name
from analysis.experiments.window.checks import DesignCheck
from analysis.experiments.window.design import CONTRASTED
from analysis.experiments.window.draws import CROWDING
from analysis.experiments.window.effects import F01, Effects
from analysis.experiments.window.field_tests import observables
from analysis.experiments.window.findings import sample_text
from analysis.experiments.window.measures import OLD_PREY
from analysis.experiments.window.methods import methods
from analysis.plots.page import Check, FigureSection, TableSection, number_text, write_page
from analysis.plots.style import save_figure

_NAMES = {
    "days_in_window": "Days in the window",
    "days_exposed": "Of those, days with a predator active",
    "m2_lifetime": "Lifetime M2",
    "m2": "M2",
    "share_eaten_age_3_plus": "Share of prey aged 3 or more",
    "prey_length_cm": "Standard length of prey (cm)",
    "length_cm": "Length in the sea on 1 January (cm)",
    "ssb_t": "SSB (t)",
    "yield_t": "Yield (t)",
    "eaten_t": "Weight eaten",
    "f01_mean_f": "F0.1, as annual F",
    "f01_per_year": "F0.1, as f_per_year",
}


def write_report(
    folder: Path, answer: Answer, findings: list[str], checks: list[DesignCheck], reconciled: Check
) -> None:
    passed = all(check.passed for check in checks)
    design = Check(
        passed,
        "The controls give no effect, and the arms agree at the reference."
        if passed
        else "A check of the design failed, so do not rely on these figures. More agents may mend it.",
        [f"{c.check[0].upper()}{c.check[1:]} is {c.gap:.2g} (tolerance {c.tolerance:.2g})." for c in checks],
    )
    write_page(
        folder / "report.html",
        "The growth-predation window",
        findings,
        list(_sections(folder, answer)),
        subtitle=f"Does crowding keep fish small enough to be eaten for longer? Scenario: {answer.scenario.name}",
        checks=[design, reconciled],
        methods=methods(answer),
    )


def _sections(folder: Path, answer: Answer) -> Iterator[FigureSection | TableSection]:
    def picture(title: str, caption: str, figure: Figure, file: str) -> FigureSection:
        return FigureSection(title, caption, save_figure(figure, folder / "figures", file))

    effects, (first, last) = answer.effects, answer.effects.design.reference.fished_ages
    brackets = f" Brackets hold 95% of {answer.draws:,} parameter draws." * bool(answer.draws)
    if answer.draws:
        yield picture(
            "The answer, with its uncertainty",
            f"Points are the point estimates, and bars hold 95% of {answer.draws:,} parameter draws. M2 is summed over "
            f"all ages for crowding, and over the first {answer.followed_ages} for other contrasts. Panel c gives the "
            "share of the variance in the added lifetime M2 that the parameters explain, by stepwise regression "
            "on ranks. Parameters that are strongly correlated among the draws cannot be told apart, and share a bar.",
            figures.uncertainty_figure(answer),
            "uncertainty",
        )
        yield TableSection(
            "The effects of crowding", f"Window effects in the crowded stock.{brackets}", _drawn_rows(answer)
        )
    if answer.historical_contrasts:
        yield TableSection(
            "Contrasts that have occurred",
            f"One year class is followed through its first {answer.followed_ages} ages, over which M2 is summed. "
            "Survivors are those that the added M2 leaves. A period is taken as a steady state with its mean "
            f"recruitment and F, in the scenario's last environment.{''.join(_periods(answer))}{brackets}",
            _contrast_rows(answer),
            key_columns=1,
        )
    yield picture(
        "The window",
        "Panels b to d show the window effect: what density-dependent growth does when predators choose by "
        f"length, less what it does when they choose by age. F is the annual F at ages {first}-{last}. Bands and "
        "bars are 95% confidence intervals over replicates, which cover random variation alone.",
        figures.key_figure(effects),
        "window",
    )
    yield TableSection(
        "The effects at each density",
        "Window effects with 95% confidence intervals over replicates. Days are the effect of growth alone. The "
        "uncrowded year classes' effect is not 0, because their sizes vary about the mean at which growth is held.",
        _effect_rows(effects),
        folded=bool(answer.draws),
        key_columns=1,
    )
    if len(effects.assumptions) > 1:
        yield picture(
            "What it rests on",
            "The crowded stock, with one assumption changed at a time and the arms made to agree again. The line "
            "is the scenario as given; each change is run in one replicate, paired with it. Moving a curve leaves "
            "the predator's rate as it is.",
            figures.assumptions_figure(effects),
            "assumptions",
        )
    yield TableSection(
        "Field tests",
        "Sample sizes are for a two-sided test at the 5% level with 80% power. They count independent observations: "
        "prey from one tow are not independent, nor are neighbouring years, so real samples must be larger."
        f"{_alternatives(answer)}{brackets}",
        _field_test_rows(answer),
        key_columns=1,
    )
    yield picture(
        "The window against a functional response",
        "Growth responds to density under both explanations. Under the functional response, predators choose by age, "
        "and M2 at each age rises with its numbers as in Overholtz eq. 7, with bN = 1 at the reference (assumed).",
        figures.functional_response_figure(effects),
        "rival",
    )
    yield TableSection(
        "What each explanation expects",
        "The difference is the window's value less the functional response's, in the crowded stock. The standard "
        "length of prey is the length of the mean weight eaten at each age, at a condition factor of 1.",
        _observation_rows(effects),
        key_columns=1,
        folded=True,
    )
    yield picture(
        "The four arms",
        "The crowded stock. Held growth is that of the uncrowded year classes at the scenario's own F, and the "
        "rates by age give the same M2 there as the predators' curves do.",
        figures.arms_figure(effects),
        "arms",
    )
    yield TableSection(
        "The arms in figures", "Means at the scenario's own F. Tonnes are a year's.", _arm_rows(effects), True
    )
    yield TableSection(
        "Apparent growth",
        "How much larger the uncrowded year classes' survivors are because predators take the small. No fish "
        "grows faster.",
        _apparent_growth_rows(effects),
    )


def _periods(answer: Answer) -> Iterator[str]:
    for contrast in answer.historical_contrasts:
        if contrast.startswith("stock"):
            earlier_t, latest_t = answer.levels("ssb_t", contrast)
            yield f" The {contrast} has an SSB of {number_text(earlier_t, 2)} t against {number_text(latest_t, 2)} t."


def _alternatives(answer: Answer) -> str:
    growth = f" For a large stock's growth, it is the fit '{answer.fits[1]}'." if len(answer.fits) > 1 else ""
    return f" For the level of predation, the alternative is the low end of its draws.{growth}" * bool(
        answer.draws
    )


def _cell(estimate: Estimate, measure: str) -> str:
    unit = "%" if "percent" in measure else ""
    return with_interval(
        estimate,
        unit,
        digits=3 if "days" in measure and max(map(abs, estimate)) >= 100 else 2,
        signed=measure != "percent_taken_back",
    )


def _main_measures(effects: Effects) -> list[str]:
    at_ages = [f"m2_age_{age}" for age in effects.ages[:4]]
    return [
        "days_in_window",
        "days_exposed",
        "m2_lifetime",
        *at_ages,
        OLD_PREY,
        "ssb_t",
        "yield_t",
        "eaten_t",
        *F01,
    ]


def _drawn_rows(answer: Answer) -> list[dict[str, Any]]:
    names = {
        effect_name(measure): _name(measure).removesuffix(" (t)")
        for measure in _main_measures(answer.effects)
    }
    names |= {
        "percent_taken_back": "Added M2 that heavier fishing offsets",
        "m2_per_unit_mean_f": "Lifetime M2 for each unit of annual F",
    }
    return [
        {"Effect on": name}
        | {f"Fit '{fit}'": _cell(answer.effect(measure, CROWDING, fit), measure) for fit in answer.fits}
        for measure, name in names.items()
    ]


def _contrast_rows(answer: Answer) -> list[dict[str, Any]]:
    age = answer.effects.ages[min(1, len(answer.effects.ages) - 1)]
    measures = {
        f"length_cm_age_{age}": f"Length at age {age} (cm)",
        "days_in_window": "Days in the window",
        "m2_summed": "M2",
        "survivors_percent": "Survivors",
    }
    return [
        {"Contrast": f"{contrast[0].upper()}{contrast[1:]}{f', {fit}' * (len(answer.fits) > 1)}"}
        | {name: _cell(answer.effect(measure, contrast, fit), measure) for measure, name in measures.items()}
        for fit in answer.fits
        for contrast in answer.historical_contrasts
    ]


def _field_test_rows(answer: Answer) -> list[dict[str, Any]]:
    return [
        {
            "Observation": f"{test.observation[0].upper()}{test.observation[1:]}",
            "Hypothesis": test.hypothesis,
            "If true": number_text(test.if_true, 2),
            "If false": number_text(test.if_false, 2),
            "Sample needed": f"{sample_text(test)} {test.sample_of}",
        }
        for test in answer.field_tests
    ]


def _name(measure: str) -> str:
    stem, _, age = measure.rpartition("_age_")
    return _NAMES.get(measure) or f"{_NAMES[stem]}, age {age}"


def _effect_rows(effects: Effects) -> list[dict[str, Any]]:
    design = effects.design
    columns: dict[str, tuple[str, dict[str, Any]]] = {
        level.capitalize(): (level, {}) for level in design.multipliers
    } | {
        f"Crowded, annual F {effects.mean_f(design.heavy_f):.2g}": ("crowded", {"f": design.heavy_f}),
        "Crowded, predators respond too": ("crowded", {"respond": True}),
    }
    rows = []
    for measure in _main_measures(effects):
        row = {"Effect on": _name(measure).removesuffix(" (t)")}
        for heading, (level, where) in columns.items():
            traced = measure not in F01 or (level in CONTRASTED and not where)
            effect = effects.window(measure, level, **where) if traced else UNKNOWN
            row[heading] = _cell(effect, effect_name(measure))
        rows.append(row)
    return rows


def _observation_rows(effects: Effects) -> list[dict[str, Any]]:
    return [
        {
            "Observation": _name(row["measure"]),
            "Window: uncrowded": number_text(row["window_uncrowded"]),
            "Window: crowded": number_text(row["window_crowded"]),
            "Abundance: uncrowded": number_text(row["abundance_uncrowded"]),
            "Abundance: crowded": number_text(row["abundance_crowded"]),
            "Difference": with_interval(Estimate(row["difference"], row["low"], row["high"]), signed=True),
        }
        for row in observables(effects).dropna(subset="difference").to_dict("records")
    ]


def _arm_rows(effects: Effects) -> list[dict[str, Any]]:
    measures = ["days_in_window", "m2_lifetime", "share_eaten_age_3_plus", "ssb_t", "yield_t", "f01_mean_f"]
    return [
        {"Year classes": level, "Growth": growth, "Predation": predation.replace("_", " ")}
        | {_name(measure): effects.level(measure, level, (growth, predation)).mean for measure in measures}
        for level in CONTRASTED
        for growth in GROWTH
        for predation in PREDATION
    ]


def _apparent_growth_rows(effects: Effects) -> list[dict[str, Any]]:
    return [
        {
            "Age": age,
            "Weight on 1 January (kg)": effects.level(f"weight_kg_age_{age}", "uncrowded", FULL_MODEL).mean,
            "Gain in weight": with_interval(
                effects.apparent_growth(f"weight_kg_age_{age}"), "%", signed=True
            ),
            "Gain in length": with_interval(
                effects.apparent_growth(f"length_cm_age_{age}"), "%", signed=True
            ),
        }
        for age in effects.ages[1:]
    ]
