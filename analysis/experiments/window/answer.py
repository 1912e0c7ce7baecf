"""The answer in plain words."""

import math
from collections.abc import Iterator

from analysis.experiments.common.wording import by_how_much, with_interval
from analysis.experiments.window.arms import GROWTH
from analysis.experiments.window.effects import NEGLIGIBLE_M2, Effects
from analysis.experiments.window.measures import OLD_AGE
from analysis.experiments.window.rival import OLD_PREY, observables, prey_to_age
from analysis.plots.page import number_text

BOTH = ("responsive", "by_length")


def answer(effects: Effects) -> list[str]:
    sentences = [_days(effects)]
    if abs(effects.window("m2_lifetime").mean) <= NEGLIGIBLE_M2:
        sentences.append(
            f"That changes lifetime M2 by less than {NEGLIGIBLE_M2}, so there is no window effect to speak of here. "
            "Either growth hardly responds between these year classes (it may be at its floor, or far from it), "
            "or the predators take few fish of the lengths that change."
        )
    else:
        sentences += [_m2(effects), _fishing(effects), " ".join(_stock(effects)), _rival(effects)]
    return [*sentences, _assumptions(effects), _intervals(effects)]


def _days(effects: Effects) -> str:
    design, limit_cm = effects.design, effects.design.reference.keys["stock"]["predation_window_cm"]
    crowded, uncrowded = (number_text(design.recruits_millions(level)) for level in ("crowded", "uncrowded"))
    days = by_how_much(effects.window("days_in_window"), "longer", "less", " days", 3)
    held, responsive = (
        effects.level("days_in_window", "crowded", (growth, "by_length")).mean for growth in GROWTH
    )
    added_days, exposed_days = (effects.window(name) for name in ("days_in_window", "days_exposed"))
    exposed = (
        "all" if math.isclose(added_days.mean, exposed_days.mean) else with_interval(exposed_days, digits=3)
    )
    varying = effects.level("days_in_window", "uncrowded", BOTH).mean
    spread = (
        f" Uncrowded year classes that vary in size as the scenario's do stay {varying:,.0f} days."
        if abs(varying - held) > 0.01 * held
        else ""
    )
    return (
        f"Fish in crowded year classes ({crowded} million a year) stay at or under {limit_cm:g} cm for {days} than "
        f"in a steady, uncrowded stock ({uncrowded} million): {responsive:,.0f} days from age 1, against {held:,.0f}. "
        f"A predator is at hand on {exposed} of the added days.{spread}"
    )


def _m2(effects: Effects) -> str:
    added, design = effects.window("m2_lifetime"), effects.design
    by_age = {age: effects.window(f"m2_age_{age}") for age in effects.ages}
    largest = sorted(by_age, key=lambda age: -abs(by_age[age].mean))[:3]
    parts = ", ".join(f"{with_interval(by_age[age], signed=True)} at age {age}" for age in sorted(largest))
    held = effects.level("m2_lifetime", "crowded", ("held", "by_length")).mean
    text = (
        f"That makes lifetime predation mortality (M2) {by_how_much(added, 'higher', 'lower')} than that stock's "
        f"{held:.2f}. The largest parts are {parts}."
    )
    if "usual" not in design.multipliers:
        return text
    usual = by_how_much(effects.window("m2_lifetime", "usual"), "higher", "lower")
    return (
        f"{text} With the scenario's usual year classes ({number_text(design.recruits_millions('usual'))} million) "
        f"it is {usual}."
    )


def _fishing(effects: Effects) -> str:
    design, share = effects.design, effects.percent_taken_back
    raising = f"Raising F from {design.usual_f:.3g} to {design.heavy_f:.3g}"
    slope = f"Lifetime M2 changes by {with_interval(effects.m2_per_unit_f, signed=True)} for each unit of F."
    if abs(share.mean) < 1:
        return f"{raising} takes back next to none of that, since it hardly speeds growth here."
    if share.mean < 0:
        return f"{raising} takes none of that back, but adds {with_interval(share.times(-1), '%')}. {slope}"
    beyond = ": the fish then grow faster than the uncrowded ones" if share.mean > 100 else ""
    return f"{raising} takes back {with_interval(share, '%')} of that{beyond}. {slope}"


def _stock(effects: Effects) -> Iterator[str]:
    def tonnes(f: float) -> str:
        changes = {
            name: effects.window(measure, f=f) for name, measure in (("SSB", "ssb_t"), ("yield", "yield_t"))
        }
        told = [
            f"{name} is {by_how_much(change, 'higher', 'lower', '%')}"
            for name, change in changes.items()
            if not math.isnan(change.mean)
        ]
        return f"at F = {f:.3g}, {' and '.join(told) or 'nothing spawns or is caught'}"

    design = effects.design
    yield (
        f"Against a model that keeps the uncrowded M2 at each age, in the crowded stock {tonnes(design.usual_f)}; "
        f"{tonnes(design.heavy_f)}."
    )
    shift = effects.window("f01_per_year")
    if math.isnan(shift.mean):
        yield f"F0.1 is not reached by F = {design.f_levels[-1]:.3g} in every run, so its shift is not known."
    else:
        level = effects.level("f01_per_year", "crowded", BOTH).mean
        yield f"F0.1 is {by_how_much(shift, 'higher', 'lower')}, at {level:.2f}."


def _rival(effects: Effects) -> str:
    table = observables(effects).set_index("measure").to_dict("index")
    prey, start = table[OLD_PREY], "To tell this from predators that simply respond to abundance"
    needed = prey_to_age(prey["abundance_crowded"], prey["window_crowded"])
    age = next((age for age in effects.ages if age >= 1), effects.ages[0])
    young = table.get(f"m2_age_{age}")
    m2 = (
        f" M2 at age {age} goes from {young['window_uncrowded']:.2f} to {young['window_crowded']:.2f} under the "
        f"window, and from {young['abundance_uncrowded']:.2f} to {young['abundance_crowded']:.2f} under that response."
        if young
        else ""
    )
    if not needed < 10_000:
        return f"{start}, the ages of prey will not do, as the two hardly differ; see the table of observations.{m2}"
    return (
        f"{start}, age the mackerel in predators' stomachs, over several years. With crowding, the share "
        f"aged {OLD_AGE} or more goes from {prey['window_uncrowded']:.0%} to {prey['window_crowded']:.0%} under the "
        f"window, and from {prey['abundance_uncrowded']:.0%} to {prey['abundance_crowded']:.0%} under a response to "
        f"abundance. About {number_text(math.ceil(needed), 2)} independently sampled prey from a crowded stock "
        f"would tell the two apart.{m2}"
    )


def _assumptions(effects: Effects) -> str:
    table = effects.assumptions.set_index("variant")
    added, back, ssb = (table[name] for name in ("m2_lifetime", "percent_taken_back", "ssb_percent"))
    ranges = (
        f"the effect on lifetime M2 from {added.min():.2f} ({added.idxmin()}) "
        f"to {added.max():.2f} ({added.idxmax()})"
    )
    for name, values in ("the share that fishing takes back", back), ("the change in SSB", ssb):
        if values.max() - values.min() >= 1:
            ranges += f"; {name} from {values.min():.0f}% to {values.max():.0f}%"
    return (
        "The direction follows from two assumptions: that crowding slows growth, and that predators choose by "
        f"length. The size rests on more. Changing one assumption at a time moves {ranges}. Throughout, predators "
        "are never sated and do not respond to abundance, year classes do not depend on SSB, and predation before "
        "recruitment is left out."
    )


def _intervals(effects: Effects) -> str:
    return (
        f"Brackets are 95% intervals from {effects.design.replicates} paired replicates, left out where these agree. "
        "They cover chance (the order of year classes, and which agents move) alone; the ranges above are the better "
        "guide to doubt."
    )
