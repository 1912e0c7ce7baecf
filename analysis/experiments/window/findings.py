"""The answer in sentences."""

import math
from collections.abc import Iterator

from analysis.experiments.common.intervals import Estimate, spread_of
from analysis.experiments.common.wording import by_how_much, with_interval
from analysis.experiments.window.answer import Answer
from analysis.experiments.window.arms import FULL_MODEL, GROWTH_HELD
from analysis.experiments.window.draws import CROWDING
from analysis.experiments.window.effects import NEGLIGIBLE_M2
from analysis.experiments.window.field_tests import prey_of_all_ages
from analysis.experiments.window.measures import OLD_AGE, OLD_PREY
from analysis.experiments.window.sample_sizes import (
    PREDATION_LEVEL,
    PREY_AGES,
    PREY_LENGTHS,
    STOCK_SIZE,
    FieldTest,
)
from analysis.experiments.window.uncertainty import UNATTRIBUTED
from analysis.plots.page import number_text

_FEW_DRAWS = 40
_LARGEST_SAMPLE = 10_000  # beyond this a sample is not practical


def findings(answer: Answer) -> list[str]:
    """A paragraph for each part of the answer."""
    paragraphs = [_days(answer)]
    if abs(answer.effect("m2_lifetime").mean) <= NEGLIGIBLE_M2:
        paragraphs.append(
            f"That changes lifetime predation mortality (M2) by less than {NEGLIGIBLE_M2}, so there is no window "
            "effect to speak of here. Either growth hardly responds between these year classes (it may be at its "
            "floor, or far from it), or the predators take few fish of the lengths that change."
        )
        parts = [_history, _other_fits]
    else:
        paragraphs += [_m2(answer), _fishing(answer), _stock(answer)]
        parts = [_history, _other_fits, _sources, _level_test, _growth_test, _predation_tests]
    paragraphs += [" ".join(part(answer)) for part in parts]
    return [*filter(None, paragraphs), _assumptions(answer), _intervals(answer)]


def _days(answer: Answer) -> str:
    effects, design = answer.effects, answer.effects.design
    crowded, uncrowded = (number_text(design.recruits_millions(level)) for level in ("crowded", "uncrowded"))
    added, exposed = answer.effect("days_in_window"), answer.effect("days_exposed")
    held, responsive = (
        effects.level("days_in_window", "crowded", arm).mean for arm in (GROWTH_HELD, FULL_MODEL)
    )
    longer = by_how_much(added, "longer", "less", " days", 3 if max(map(abs, added)) >= 100 else 2)
    varying = effects.level("days_in_window", "uncrowded", FULL_MODEL).mean
    spread = f" Uncrowded year classes that vary in size as the scenario's do stay {varying:,.0f} days."
    return (
        f"Fish in crowded year classes ({crowded} million a year) stay at or under "
        f"{answer.scenario.stock.predation_window_cm:g} cm for {longer} than in a steady, uncrowded stock "
        f"({uncrowded} million): {responsive:,.0f} days from age 1, against {held:,.0f}. A predator is active on "
        f"{'all' if math.isclose(added.mean, exposed.mean) else f'{exposed.mean:,.0f}'} of the added days."
        f"{spread * (abs(varying - held) > 0.01 * held)}"
    )


def _m2(answer: Answer) -> str:
    effects, added = answer.effects, answer.effect("m2_lifetime")
    by_age = {age: answer.effect(f"m2_age_{age}") for age in effects.ages}
    largest = sorted(by_age, key=lambda age: -abs(by_age[age].mean))[:3]
    parts = ", ".join(f"{with_interval(by_age[age], signed=True)} at age {age}" for age in sorted(largest))
    text = (
        f"That makes lifetime predation mortality (M2) {by_how_much(added, 'higher', 'lower')} than that stock's "
        f"{effects.level('m2_lifetime', 'crowded', GROWTH_HELD).mean:.2f}{_if_near_zero(added)}. "
        f"The largest parts are {parts}."
    )
    older = added.mean - sum(part.mean for part in by_age.values())
    if abs(older) > 0.1 * abs(added.mean):
        text += (
            f" The sum counts every age alike, and {older / added.mean:.0%} of it is past age {max(by_age)}."
        )
    if "usual" not in effects.design.multipliers or answer.draws:
        return text
    usual = by_how_much(effects.window("m2_lifetime", "usual"), "higher", "lower")
    millions = number_text(effects.design.recruits_millions("usual"))
    return f"{text} With the scenario's usual year classes ({millions} million) it is {usual}."


def _if_near_zero(m2: Estimate) -> str:
    return ", which cannot be told from no effect" * (m2.low <= NEGLIGIBLE_M2 and m2.high >= -NEGLIGIBLE_M2)


def _fishing(answer: Answer) -> str:
    effects, design, share = answer.effects, answer.effects.design, answer.effect("percent_taken_back")
    first, last = design.reference.fished_ages
    raising = (
        f"Raising the annual F at ages {first}-{last} from {effects.mean_f(design.usual_f):.2g} to "
        f"{effects.mean_f(design.heavy_f):.2g} (the fleets' f_per_year from {design.usual_f:.3g} to "
        f"{design.heavy_f:.3g})"
    )
    slope = with_interval(answer.effect("m2_per_unit_mean_f"), signed=True)
    if abs(share.mean) < 1:
        return f"{raising} offsets almost none of that, since it hardly speeds growth here."
    if share.mean < 0:
        change = f"offsets none of that, but adds {with_interval(share.times(-1), '%')}"
    else:
        change = f"offsets {with_interval(share, '%')} of that"
        change += ": the fish then grow faster than the uncrowded ones" * (share.mean > 100)
    return f"{raising} {change}. Lifetime M2 changes by {slope} for each unit of annual F."


def _stock(answer: Answer) -> str:
    effects, design = answer.effects, answer.effects.design

    def tonnes(f: float, suffix: str) -> str:
        changes = {name: answer.effect(f"{name.lower()}_percent{suffix}") for name in ("SSB", "yield")}
        told = [
            f"{name} is {by_how_much(change, 'higher', 'lower', '%')}"
            for name, change in changes.items()
            if not math.isnan(change.mean)
        ]
        return f"at an annual F of {effects.mean_f(f):.2g}, {' and '.join(told) or 'nothing spawns or is caught'}"

    shift, level = answer.effect("f01_mean_f"), effects.level("f01_mean_f", "crowded", FULL_MODEL).mean
    f01 = (
        "F0.1 is not reached in every run, so its shift is not known."
        if math.isnan(shift.mean)
        else f"F0.1 is {by_how_much(shift, 'higher', 'lower')}, at an annual F of {level:.2f}."
    )
    return (
        "Against a model that keeps the uncrowded M2 at each age, in the crowded stock "
        f"{tonnes(design.usual_f, '')}; {tonnes(design.heavy_f, '_heavy_f')}. {f01}"
    )


def _history(answer: Answer) -> Iterator[str]:
    for number, contrast in enumerate(answer.historical_contrasts):
        days, m2 = (answer.effect(name, contrast) for name in ("days_in_window", "m2_summed"))
        if number == 0:
            yield f"These contrasts have occurred, and their M2 is summed over the first {answer.followed_ages} ages."
        yield (
            f"{'The' if contrast.startswith('stock') else 'A'} {contrast} has {_signed(days, ' days')} in the window "
            f"and {_signed(m2)} in M2{_if_near_zero(m2)}."
        )
        if contrast.startswith("stock"):
            yield "Their annual F is {:.2g} and {:.2g}.".format(*answer.levels("mean_f", contrast))


def _signed(estimate: Estimate, unit: str = "") -> str:
    return with_interval(estimate, unit, signed=True)


def _other_fits(answer: Answer) -> Iterator[str]:
    for fit in answer.fits[1:]:
        days, m2, ssb = (
            answer.effect(name, CROWDING, fit) for name in ("days_in_window", "m2_lifetime", "ssb_percent")
        )
        yield (
            f"The figures above are for the fit '{answer.fits[0]}'. Under the fit '{fit}', crowding gives "
            f"{_signed(days, ' days')} in the window, {_signed(ssb, '%')} in SSB and {_signed(m2)} in lifetime "
            f"M2{_if_near_zero(m2)}."
        )
        if told := [_signed(answer.effect("m2_summed", it, fit)) for it in answer.historical_contrasts]:
            yield f"The contrasts that have occurred then add, in the same order, {', '.join(told)} to M2."


def _sources(answer: Answer) -> Iterator[str]:
    if not (answer.uncertainty and answer.draws):
        return
    sources = answer.uncertainty.sources
    rows = sources[(sources["measure"] == "m2_lifetime") & (sources["parameters"] != UNATTRIBUTED)]
    told = [
        f"{row['variance_share']:.0%} by {row['parameters']}{' (which vary together)' * (',' in row['parameters'])}"
        for row in rows.nlargest(3, "variance_share").to_dict("records")
    ]
    yield (
        f"Of the variance in the added M2 among the draws, the parameters explain these shares: {'; '.join(told)}."
        if told
        else "These draws do not show which parameters the uncertainty in the added M2 comes from."
    )


def _tests_of(answer: Answer, hypothesis: str) -> list[FieldTest]:
    return [test for test in answer.field_tests if test.hypothesis == hypothesis]


def sample_text(test: FieldTest) -> str:
    """As `60 (25 to 300)`."""
    size, low, high = (
        number_text(value, 2) if value < 1e6 else "over a million"
        for value in (test.sample_size, test.low, test.high)
    )
    return size if math.isnan(test.low) or low == size == high else f"{size} ({low} to {high})"


def _level_test(answer: Answer) -> Iterator[str]:
    for test in _tests_of(answer, PREDATION_LEVEL):
        if test.sample_size < _LARGEST_SAMPLE:
            yield (
                f"To settle how heavy predation is, estimate {test.observation}. Telling the fitted {test.if_true:.2f} "
                f"from {test.if_false:.2f}, the low end of its draws, takes {sample_text(test)} {test.sample_of}, if "
                "F and other natural mortality are known and tagging kills both releases alike."
            )


def _growth_test(answer: Answer) -> Iterator[str]:
    if not (tests := _tests_of(answer, STOCK_SIZE)):
        return
    names = [f"under the fit '{fit}'" for fit in answer.fits[:2]]
    true, false = names if len(names) > 1 else ("if growth responds", "if it does not")
    yield "To settle how much a large stock slows growth, follow length at age while the stock changes in size."
    for test in tests:
        yield (
            f"The {test.observation.removesuffix(' (cm)')}, is {test.if_true:+.1f} cm {true} and "
            f"{test.if_false:+.1f} cm {false}. Telling these apart takes {sample_text(test)} {test.sample_of}."
        )
    yield (
        "That assumes independent years and no trend in the environment meanwhile. Mean length varies from year to "
        "year for other reasons, so measuring more fish in a year does not help."
    )


def _predation_tests(answer: Answer) -> Iterator[str]:
    (lengths,), (ages,) = _tests_of(answer, PREY_LENGTHS), _tests_of(answer, PREY_AGES)
    yield (
        "To tell the window from a functional response, in which predators choose by age and respond to abundance, "
        "age and measure the mackerel in predators' stomachs."
    )
    if lengths.sample_size < _LARGEST_SAMPLE:
        in_all = number_text(prey_of_all_ages(answer.effects.design.reference, answer.sample), 2)
        yield (
            f"Under the window, the age-{answer.sample.age} prey of {answer.sample.predator} are "
            f"{abs(lengths.if_true):.1f} cm {'shorter' if lengths.if_true < 0 else 'longer'} than fish of that age "
            f"in the same place, even in an uncrowded stock. That takes {sample_text(lengths)} independently sampled "
            f"prey of that age, or about {in_all} of all ages and predators. These figures are for the lengths of "
            "1 January, so they are only a rough guide to prey taken after the fish have grown."
        )
    shares = f"{ages.if_true:.1%} under the window and {ages.if_false:.1%} under a functional response"
    if ages.sample_size < _LARGEST_SAMPLE:
        yield (
            f"In a crowded stock, the share of prey aged {OLD_AGE} or more is {shares}. That takes "
            f"{sample_text(ages)} prey, over several years, and the numbers at age in the sea must be known."
        )
        if answer.uncertainty and answer.draws:
            drawn = answer.uncertainty.by_draw(OLD_PREY).drop(0)
            _, low, high = spread_of(drawn["baseline"] + drawn["effect"])
            if low <= ages.if_false <= high:
                yield (
                    f"But the window itself gives from {low:.0%} to {high:.0%} over the parameter draws, so no "
                    "sample of that share can decide until the parameters are better known."
                )
    else:
        yield f"The share of prey aged {OLD_AGE} or more will not do: in a crowded stock it is {shares}."


def _assumptions(answer: Answer) -> str:
    table = answer.effects.assumptions.set_index("variant")
    added, back, ssb = (table[name] for name in ("m2_lifetime", "percent_taken_back", "ssb_percent"))
    ranges = f"the effect on lifetime M2 from {added.min():.2f} ({added.idxmin()})"
    ranges += f" to {added.max():.2f} ({added.idxmax()})"
    for name, values in ("the share that fishing offsets", back), ("the change in SSB", ssb):
        if values.max() - values.min() >= 1:
            ranges += f"; {name} from {values.min():.0f}% to {values.max():.0f}%"
    changing = f" Changing one assumption at a time moves {ranges}." * (len(table) > 1)
    return (
        "The direction follows from two assumptions: that crowding slows growth, and that predators choose by "
        f"length. The size rests on more.{changing} Throughout, predators are never satiated and do not respond to "
        "abundance, recruitment does not depend on SSB, and predation before recruitment is left out."
    )


def _intervals(answer: Answer) -> str:
    if answer.draws:
        return (
            f"Brackets hold 95% of {answer.draws:,} parameter draws. They cover the uncertainty of the fitted "
            "parameters and of their priors, but not that of the model's structure or of its assumed values."
            f"{answer.undrawn_text} The bundled growth laws allow no positive effect of density, so under them "
            "a bracket cannot reach far past zero: a lower end near zero means that the data are consistent with no "
            "effect."
            + " So few draws make the brackets too narrow: use 100 for a result."
            * (answer.draws < _FEW_DRAWS)
        )
    return (
        f"Brackets are 95% confidence intervals from {answer.effects.design.replicates} paired replicates, left out "
        "where these agree. They cover random variation alone (the order of year classes, and which agents move), not "
        "uncertainty in the parameters."
    )
