"""The window study's page."""

from pathlib import Path
from typing import Any

from analysis.experiments.common.intervals import UNKNOWN, Estimate
from analysis.experiments.common.wording import with_interval
from analysis.experiments.window import figures
from analysis.experiments.window.answer import BOTH
from analysis.experiments.window.arms import GROWTH, MEASURED_YEARS, PREDATION, SETTLING_YEARS
from analysis.experiments.window.checks import Verdict
from analysis.experiments.window.design import CONTRASTED
from analysis.experiments.window.effects import Effects
from analysis.experiments.window.rival import observables
from analysis.plots.page import Check, FigureSection, TableSection, number_text, write_page
from analysis.plots.style import save_figure

_NAMES = {
    "days_in_window": "Days in the window",
    "days_exposed": "Of those, days with a predator at hand",
    "m2_lifetime": "Lifetime M2",
    "m2": "M2",
    "share_eaten_age_3_plus": "Share of prey aged 3 or more",
    "prey_length_cm": "Length of prey (cm)",
    "length_cm": "Length in the sea on 1 January (cm)",
    "ssb_t": "SSB (t)",
    "yield_t": "Yield (t)",
    "eaten_t": "Weight eaten",
    "f01_per_year": "F0.1",
}


def write_report(
    folder: Path, name: str, effects: Effects, findings: list[str], checks: list[Verdict], reconciled: Check
) -> None:
    def picture(title: str, caption: str, figure: Any, file: str) -> FigureSection:
        return FigureSection(title, caption, save_figure(figure(effects), folder / "figures", file))

    parts: list[FigureSection | TableSection] = [
        picture(
            "The window",
            "Panels b to d show the window effect: what density-dependent growth does when predators choose by "
            "length, less what it does when they choose by age. Bands and bars are 95% intervals.",
            figures.key_figure,
            "window",
        ),
        TableSection(
            "The effects",
            "Window effects with 95% intervals. Days are the effect of growth alone. The uncrowded year classes' "
            "effect is not 0, because their sizes vary about the mean at which growth is held.",
            _effect_rows(effects),
        ),
        picture(
            "What it rests on",
            "The crowded stock, with one assumption changed at a time and the arms made to agree again. The line is "
            "the scenario as given; each change is run in one replicate, paired with it. Moving a curve leaves the "
            "predator's rate as it is.",
            figures.assumptions_figure,
            "assumptions",
        ),
        picture(
            "Telling it from a response to abundance",
            "Growth responds to density under both explanations. In the rival, predators choose by age, and M2 at "
            "each age rises with its numbers as in Overholtz eq. 7, with bN = 1 at the reference (assumed).",
            figures.rival_figure,
            "rival",
        ),
        TableSection(
            "What could be observed",
            "The difference is the window's value less the rival's, in the crowded stock. The length of prey is that "
            "of the mean weight eaten at each age.",
            _observation_rows(effects),
        ),
        picture(
            "The four arms",
            "The crowded stock. Held growth is that of the uncrowded year classes at the scenario's own F, and the "
            "rates by age give the same M2 there as the predators' curves do.",
            figures.arms_figure,
            "arms",
        ),
        TableSection(
            "The arms in figures",
            "Means at the scenario's own F. Tonnes are a year's.",
            _arm_rows(effects),
            True,
        ),
        TableSection(
            "Apparent growth",
            "How much larger the uncrowded year classes' survivors are because predators take the small. "
            "No fish grows faster.",
            _apparent_growth_rows(effects),
        ),
    ]
    passed = all(verdict.passed for verdict in checks)
    check = Check(
        passed,
        "Both controls give no effect, and the arms agree at the reference."
        if passed
        else "A check of the design failed, so do not rely on these figures. More agents may mend it.",
        [f"{v.check[0].upper()}{v.check[1:]} is {v.gap:.2g} (tolerance {v.tolerance:.2g})." for v in checks],
    )
    keys = effects.design.reference.keys
    notes = [
        f"Each run has {keys['agents_per_cohort']:,} agents a cohort and {keys['steps_per_year']} steps a year, "
        f"settles for {SETTLING_YEARS} years and is measured for {MEASURED_YEARS}. Year classes have the spread of "
        "the scenario's own, in an order that differs between replicates. Fleets fish at constant F, and keys that "
        "vary by year keep their last year's value.",
        "M2 is the predation rate integrated over the year; lifetime M2 is its sum over the ages. "
        "The question is from Overholtz, Murawski, Michaels & Dery (1988), NOAA Tech. Memo. NMFS-F/NEC-62.",
    ]
    subtitle = f"Does crowding keep fish edible for longer? Scenario: {name}"
    write_page(
        folder / "report.html",
        "The growth-predation window",
        findings,
        parts,
        subtitle=subtitle,
        checks=[check, reconciled],
        notes=notes,
    )


def _name(measure: str) -> str:
    stem, _, age = measure.rpartition("_age_")
    return _NAMES.get(measure) or f"{_NAMES[stem]}, age {age}"


def _effect_rows(effects: Effects) -> list[dict[str, Any]]:
    design = effects.design
    columns: dict[str, tuple[str, dict[str, Any]]] = {
        level.capitalize(): (level, {}) for level in design.multipliers
    } | {
        f"Crowded, F = {design.heavy_f:.3g}": ("crowded", {"f": design.heavy_f}),
        "Crowded, predators respond too": ("crowded", {"respond": True}),
    }
    measures = [
        "days_in_window",
        "days_exposed",
        "m2_lifetime",
        *(f"m2_age_{age}" for age in effects.ages[:4]),
    ]
    rows = []
    for measure in [*measures, "share_eaten_age_3_plus", "ssb_t", "yield_t", "eaten_t", "f01_per_year"]:
        row = {"Effect on": _name(measure).removesuffix(" (t)")}
        for heading, (level, where) in columns.items():
            traced = measure != "f01_per_year" or (level in CONTRASTED and not where)
            unit = "%" if measure.endswith("_t") else ""
            effect = effects.window(measure, level, **where) if traced else UNKNOWN
            row[heading] = with_interval(effect, unit, digits=3 if "days" in measure else 2, signed=True)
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
    measures = ["days_in_window", "m2_lifetime", "share_eaten_age_3_plus", "ssb_t", "yield_t", "f01_per_year"]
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
            "Weight on 1 January (kg)": effects.level(f"weight_kg_age_{age}", "uncrowded", BOTH).mean,
            "Gain in weight": with_interval(
                effects.apparent_growth(f"weight_kg_age_{age}"), "%", signed=True
            ),
            "Gain in length": with_interval(
                effects.apparent_growth(f"length_cm_age_{age}"), "%", signed=True
            ),
        }
        for age in effects.ages[1:]
    ]
