"""The window study from start to finish."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from abm.errors import InputError
from abm.output.disk import write_file
from abm.output.folder import Work, claim
from abm.scenario.draws import drawn_keys, draws_of
from abm.scenario.load import Source, load_scenario, scenario_keys, scenario_yaml
from abm.scenario.schema import Scenario
from abm.workers import TaskFailed, Workers, cores
from analysis.experiments.common.batch import Batch, Job, Progress, fingerprint
from analysis.experiments.common.outcome import Results, Summary, results_of, save_table
from analysis.experiments.common.provenance import IN_FORMAT_1, code_identity
from analysis.experiments.common.reconciliation import SampledRun, reconcile_sample
from analysis.experiments.common.scenarios import quiet_scenario
from analysis.experiments.common.steady_state import find_steady_state
from analysis.experiments.window.answer import Answer
from analysis.experiments.window.arms import Arms, check_can_ask, fit_arms
from analysis.experiments.window.checks import design_checks
from analysis.experiments.window.design import RESULT_COLUMNS, Design, run_cell
from analysis.experiments.window.draws import PointEstimate, run_draw
from analysis.experiments.window.effects import Effects
from analysis.experiments.window.field_tests import best_prey_sample, observables
from analysis.experiments.window.findings import findings
from analysis.experiments.window.measures import measure_runs
from analysis.experiments.window.report import write_report
from analysis.experiments.window.uncertainty import Uncertainty
from analysis.experiments.window.variants import variants_of
from analysis.plots.page import Check

DEFAULT_DRAWS = 100


def run_window(
    scenario: Source = "nw-atlantic",
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    uncrowded: float = 0.5,
    crowded: float = 1.5,
    heavy_f: float | None = None,
    replicates: int = 4,
    agents: int = 300,
    draws: int | None = None,
    assumptions: bool = True,
    workers: int | None = 1,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Ask whether crowding keeps fish small enough to be eaten for longer, and how much of that fishing offsets.

    Args:
        scenario: Anything that `load_scenario` takes.
        out: The folder for the tables and the report. Without one, the tables are kept in memory.
        overrides: Dotted scenario keys to change.
        uncrowded: The reference year classes, as a multiple of the scenario's own.
        crowded: The crowded year classes, likewise.
        heavy_f: The heavier fishing, as the sum of the fleets' `f_per_year`; by default about 0.35 above their own.
        replicates: Paired replicates of the full design.
        agents: Agents in each year class.
        draws: How many of the scenario's `parameter_draws` to use; by default up to 100 of each fit.
        assumptions: Whether to repeat the contrast with one assumption changed at a time.
        workers: Local processes; None for one a core.
        scheduler: The address of a Dask cluster to run on instead.
        resume: Do only the runs that `out` does not yet have.
        overwrite: Replace the study in `out`, once the new one is complete.
        progress: Called with the jobs done and the jobs in all.

    Returns:
        The findings and the tables, such as `.effects` and, with parameter draws, `.uncertainty`. A failed check of
        the design is listed in `.failures`.
    """
    scenario = load_scenario(scenario, overrides)
    check_can_ask(scenario)
    for name, count, least, most in ("replicates", replicates, 2, 1000), ("agents", agents, 10, 100_000):
        if not (isinstance(count, Integral) and least <= count <= most):
            raise InputError(f"{name}: {count!r} will not do. Give a whole number from {least} to {most:,}.")
    parameters = _drawn_parameters(scenario, draws)
    with Workers(cores() if workers is None else workers, scheduler) as pool:
        design = Design.of(find_steady_state(scenario, agents), uncrowded, crowded, heavy_f, replicates, pool)
        identity = {
            "name": scenario.name,
            "seed": scenario.seed,
            "replicates": int(replicates),
            "agents": int(agents),
            "uncrowded": uncrowded,
            "crowded": crowded,
            "heavy_f": design.heavy_f,
            "draws": len(parameters) or None,
            "without_assumptions": not assumptions or None,
            "scenario_sha256": fingerprint(scenario_keys(scenario)),
            **code_identity([scenario]),
        }

        def fill(folder: Path) -> None:
            with claim(
                folder, "window", identity, resume=resume, overwrite=overwrite, in_format_1=IN_FORMAT_1
            ) as work:
                if not work.finished:
                    _Runner(scenario, design, parameters, assumptions, work, pool, progress).finish()

        return results_of(fill, out)


def _drawn_parameters(scenario: Scenario, count: int | None) -> pd.DataFrame:
    """[draw, key] for the draws that are used."""
    if count == 0 or (count is None and scenario.parameter_draws is None):
        return pd.DataFrame()
    draws = draws_of(scenario)
    most = min(map(draws.count, draws.fits))
    count = min(most, DEFAULT_DRAWS) if count is None else count
    if not (isinstance(count, Integral) and 2 <= count <= most):
        raise InputError(
            f"draws: {count!r} will not do. {scenario.name} has {most:,}; give 0, or from 2 up to that."
        )
    numbers = range(1, count + 1)
    return pd.DataFrame([draws.values(draw) for draw in numbers], numbers)[drawn_keys(scenario)]


@dataclass(frozen=True)
class _Runner:
    scenario: Scenario
    design: Design
    parameters: pd.DataFrame
    assumptions: bool
    work: Work
    pool: Workers
    progress: Progress | None

    def finish(self) -> None:
        folder, sample = self.work.staged, best_prey_sample(self.design.reference)
        write_file(folder, "scenario.yaml", scenario_yaml(self.scenario))
        draws = self._draws()
        runs, reconciled = self._run_design(len(draws))
        effects = Effects(self.design, measure_runs(pd.read_parquet(folder / "results.parquet"), self.design))
        uncertainty = None
        if draws:
            first_fit, point = draws[0][0], PointEstimate.of(effects, sample)
            jobs = [
                partial(run_draw, self.scenario, self.design, point, *it, it[0] == first_fit) for it in draws
            ]
            batch = Batch(self.work.scratch / "draws", ["effects"])
            self._run(batch, jobs, lambda n: f"draw {draws[n][1]} of the fit '{draws[n][0]}'", runs, 0)
            labels = pd.DataFrame(draws, columns=["fit", "draw"]).fillna({"fit": "as given"})
            columns = pa.schema(
                {"contrast": pa.string(), "measure": pa.string(), "effect": "f8", "baseline": "f8"}
            )
            batch.join("effects", range(len(jobs)), labels, columns, folder / "contrasts.parquet")
            uncertainty = Uncertainty(pd.read_parquet(folder / "contrasts.parquet"), self.parameters)
        _write_answer(folder, Answer(self.scenario, effects, sample, uncertainty), reconciled)
        self.work.finish()

    def _draws(self) -> list[tuple[str | None, int]]:
        """Each fit and draw that is run. Draw 0 is the point estimate, which a history needs even without draws."""
        if len(self.parameters):
            return [(fit, n) for fit in draws_of(self.scenario).fits for n in range(len(self.parameters) + 1)]
        return [(None, 0)] if self.scenario.history else []

    def _run_design(self, later_jobs: int) -> tuple[int, Check]:
        design, arms = self.design, self._fit_every_variant()
        cells = list(design.cells(list(arms)))
        # Format 1 saved its runs elsewhere. They may not have settled, so a resumed study does them again.
        batch = Batch(self.work.scratch / "runs", ["results"])
        jobs = [partial(run_cell, design.keys(cell, arms), cell.replicate) for cell in cells]
        self._run(
            batch, jobs, lambda n: ", ".join(f"{k} {v}" for k, v in cells[n]._asdict().items()), 0, later_jobs
        )
        labels = pd.DataFrame(cells)
        labels.insert(2, "recruits_millions", labels["year_classes"].map(design.recruits_millions))
        batch.join("results", range(len(cells)), labels, RESULT_COLUMNS, self.work.staged / "results.parquet")
        sample = [
            SampledRun(name, partial(quiet_scenario, design.keys(cell, arms)), cell.replicate)
            for name, cell in design.opposite_cells().items()
        ]
        return len(cells), reconcile_sample(sample, len(cells), self.pool)

    def _run(
        self, batch: Batch, jobs: Sequence[Job], name: Callable[[int], str], before: int, after: int
    ) -> None:
        """Every contrast needs all its runs, so any failure stops the study."""
        show = self.progress or (lambda *_: None)
        if failures := batch.run(
            jobs, self.pool, lambda done, total: show(before + done, before + total + after)
        ):
            number, failure = next(iter(failures.items()))
            raise TaskFailed(
                f"{len(failures)} of {len(jobs)} runs failed; the first ({name(number)}): {failure}"
            )

    def _fit_every_variant(self) -> dict[str, Arms]:
        reference, years = self.design.reference, self.design.years
        variants = variants_of(reference.keys | {"predators": reference.held_predators()}, self.assumptions)
        arms = {}
        for (name, _), fitted in self.pool.each_finished(
            lambda it: fit_arms(reference, it[1], years), variants.items()
        ):
            if isinstance(fitted, TaskFailed):
                raise TaskFailed(f"The arms could not be set up ({name}): {fitted}")
            arms[name] = fitted
        return {name: arms[name] for name in variants}


def _write_answer(folder: Path, answer: Answer, reconciled: Check) -> None:
    effects, told, checks = (
        answer.effects,
        findings(answer),
        design_checks(answer.effects, answer.uncertainty),
    )
    tables = {
        "measures": effects.measures,
        "effects": answer.effects_table(),
        "assumptions": effects.assumptions,
        "observables": observables(effects),
        "field_tests": pd.DataFrame(answer.field_tests),
        "checks": pd.DataFrame(checks).assign(passed=[check.passed for check in checks]),
    }
    if answer.uncertainty and answer.draws:
        tables |= {"uncertainty": answer.uncertainty.table(), "sources": answer.uncertainty.sources}
    for name, rows in tables.items():
        save_table(folder, name, rows)
    write_report(folder, answer, told, checks, reconciled)
    failed = [f"Failed {c.check} is {c.gap:.2g}, over {c.tolerance:.2g}." for c in checks if not c.passed]
    Summary.of(told, tables["effects"], failed, reconciled).save(folder)
