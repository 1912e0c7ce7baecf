"""F0.1, Fmax, F40% and MSY, with and without density dependence. docs/reference-points.md defines them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from scipy.optimize import minimize_scalar

from abm.errors import InputError
from abm.parameters.section import suggest
from abm.scenario.load import Source, load_scenario, scenario_keys
from abm.scenario.schema import Scenario
from abm.workers import TaskFailed, Workers
from analysis.cohort.laws import own_laws
from analysis.experiments.common.reference import find_reference
from analysis.experiments.common.scenarios import stationary_keys
from analysis.experiments.common.yield_curve import f_at_depletion, f_at_slope
from analysis.experiments.reference_points.equilibrium import Equilibria, Equilibrium

_AGENTS = 500
_F_LEVELS = (1e-6, 0.05, 0.12, 0.22, 0.35, 0.55, 0.85, 1.3, 2.0, 3.0)
_BRACKET = 0.02  # a first reading of a point is checked this closely on each side
_SUSTAINED_YEARS = (50, 200)  # the longer run is for a stock that has not settled in the shorter


class ReferencePoints(NamedTuple):
    rows: list[dict[str, Any]]
    notes: list[str]


def reference_points(
    source: Source, ages: tuple[int, int] | None = None, discards: Sequence[str] = (), workers: int = 1
) -> ReferencePoints:
    """`ages` are those of `mean_f`. The fleets named in `discards` kill fish but add nothing to the yield."""
    scenario = load_scenario(source)
    _check(scenario, ages, discards)
    reference = find_reference(scenario, _AGENTS)
    fished = [
        age
        for age, f in zip(scenario.ages, reference.f_pattern, strict=True)
        if f >= max(reference.f_pattern) / 2
    ]
    ages = ages or (fished[0], fished[-1])
    held = {
        "growth": reference.held_growth(),
        "maturity": reference.held_maturity(),
        "predators": reference.held_predators(),
    }
    responding = [name for name in held if held[name] != reference.keys[name]]
    steady = stationary_keys(scenario)
    notes = [
        f"f_per_year is the fleets' own key, summed; mean_f is the realised F at ages {ages[0]}-{ages[1]}.",
        f"Points other than MSY take the scenario's mean recruitment, {reference.recruits_millions:,.4g} million.",
        f"Without density dependence, these are held as at that recruitment and F = {reference.f_per_year:.3g}: "
        f"{', '.join(responding)}."
        if responding
        else "No bundled law of growth, maturity or predation here responds to density, so both sets are the same.",
    ]
    if steady != scenario_keys(scenario):
        notes.append(f"Keys that vary by year keep their values of {scenario.years.last}, the last year.")
    if laws := own_laws(scenario):
        notes.append(
            f"Your own laws are never held, and make this an estimate from agents: {', '.join(laws)}."
        )
    variants = [(reference.keys | held, bool(laws)), (reference.keys, True)][: 1 + bool(responding)]
    searches = [
        _Search(Equilibria(reference, *variant, ages, list(discards)), steady["recruitment"])
        for variant in variants
    ]
    results = {}
    with Workers(min(workers, len(searches))) as pool:
        for number, result in pool.each_finished(lambda n: searches[n].finish(), range(len(searches))):
            if isinstance(result, TaskFailed):
                raise InputError(str(result)) if result.bad_input else result
            results[number] = result
    points, remarks = zip(*(results[number] for number in sorted(results)), strict=True)
    rows = [
        {"density_dependence": label, "point": name} | point._asdict()
        for label, found in (("without", points[0]), ("with", points[-1]))
        for name, point in found.items()
    ]
    return ReferencePoints(rows, notes + list(dict.fromkeys(note for some in remarks for note in some)))


def _check(scenario: Scenario, ages: tuple[int, int] | None, discards: Sequence[str]) -> None:
    if ages and not scenario.ages[0] <= ages[0] <= ages[1] <= scenario.ages[-1]:
        raise InputError(
            f"--ages {ages[0]}-{ages[1]}: give a rising range within {scenario.ages[0]}-{scenario.ages[-1]}."
        )
    for name in discards:
        if name not in scenario.fleets:
            raise InputError(
                f"--discards {name}: {scenario.name} has no such fleet. {suggest(name, scenario.fleets)}"
            )
    if discards and set(discards) == set(scenario.fleets):
        raise InputError("--discards names every fleet, which leaves no yield. Leave one out.")


_NOT_REACHED = Equilibrium(*[math.nan] * len(Equilibrium._fields))


@dataclass
class _Search:
    equilibria: Equilibria
    recruitment: dict[str, Any]
    notes: list[str] = field(default_factory=list)

    @property
    def levels(self) -> list[float]:
        return [f * self.equilibria.reference.f_unit for f in _F_LEVELS]

    def finish(self) -> tuple[dict[str, Equilibrium], list[str]]:
        return dict(self._points()), self.notes

    def _points(self) -> Iterator[tuple[str, Equilibrium]]:
        yield "unfished", self.equilibria.per_recruit(0.0)
        yield "F0.1", self._read_off("yield_t", f_at_slope, 0.1)
        yield "Fmax", (f_max := self._read_off("yield_t", f_at_slope, 0.0))
        yield "F40%", self._read_off("ssb_t", f_at_depletion, 0.4)
        if self.recruitment["law"] in ("series", "resample"):
            self.notes.append(
                "Recruitment does not depend on the spawners here, so MSY is the yield at Fmax."
            )
            yield "MSY", f_max
        else:
            yield "MSY", self._msy()

    def _read_off(self, column: str, find: Callable[[Any, Any, float], float], share: float) -> Equilibrium:
        def reading(levels: list[float]) -> float:
            return find(levels, [getattr(self.equilibria.per_recruit(f), column) for f in levels], share)

        if not math.isnan(f := reading(self.levels)):
            apart = [level for level in self.levels if abs(level / f - 1) > 2 * _BRACKET]
            f = reading(sorted([*apart, f * (1 - _BRACKET), f * (1 + _BRACKET)]))
        return self._not_reached() if math.isnan(f) else self.equilibria.per_recruit(f)

    def _msy(self) -> Equilibrium:
        for years in _SUSTAINED_YEARS:
            if math.isnan(f := self._first_peak(years)):
                return self._not_reached()
            point, settled = self.equilibria.sustained(f, self.recruitment, years)
            if settled:
                return point
        self.notes.append(
            "At MSY the stock still cycles or drifts; its figures are means of the last years run."
        )
        return point

    def _first_peak(self, years: int) -> float:
        """Found from below, since past a collapse the yield is flat at 0, which would mislead a search."""

        def lost(f: float) -> float:
            return -self.equilibria.sustained(float(f), self.recruitment, years)[0].yield_t if f > 0 else 0.0

        levels = [0.0, *self.levels[2:-1:2], self.levels[-1]]
        for low, middle, high in zip(levels, levels[1:], levels[2:], strict=False):
            if lost(high) >= lost(middle):
                while (
                    lost(middle) >= lost(low) and middle > 1e-4 * high
                ):  # it collapses under the lightest F tried
                    middle /= 3
                if not lost(low) > lost(middle) < lost(high):
                    return math.nan
                return float(minimize_scalar(lost, (low, middle, high), method="brent", tol=2e-3).x)
        return math.nan

    def _not_reached(self) -> Equilibrium:
        self.notes.append(f"A point without figures is not reached by F = {self.levels[-1]:g}.")
        return _NOT_REACHED
