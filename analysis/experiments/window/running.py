"""The window study from start to finish."""

from functools import partial
from pathlib import Path

import pandas as pd

from abm.output.folder import Work, claim
from abm.scenario.load import scenario_keys, scenario_yaml
from abm.scenario.schema import Scenario
from abm.workers import TaskFailed, Workers
from analysis.experiments.common.batch import Batch, Progress, fingerprint
from analysis.experiments.common.outcome import Outcome
from analysis.experiments.common.reference import Reference, find_reference
from analysis.experiments.common.scenarios import quiet_scenario
from analysis.experiments.common.spot_check import Chosen, spot_check
from analysis.experiments.window.answer import answer
from analysis.experiments.window.arms import Arms, check_can_ask, fit_arms
from analysis.experiments.window.checks import verdicts
from analysis.experiments.window.design import RESULT_COLUMNS, Design, run_cell
from analysis.experiments.window.effects import Effects
from analysis.experiments.window.measures import measure_runs
from analysis.experiments.window.report import write_report
from analysis.experiments.window.rival import observables
from analysis.experiments.window.variants import variants_of
from analysis.plots.page import Check


def run_window(
    scenario: Scenario,
    folder: Path,
    pool: Workers,
    *,
    replicates: int,
    agents: int,
    uncrowded: float,
    crowded: float,
    heavy_f: float | None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    check_can_ask(scenario)
    design = Design.of(find_reference(scenario, agents), uncrowded, crowded, heavy_f, replicates)
    identity = {
        "name": scenario.name,
        "seed": scenario.seed,
        "replicates": replicates,
        "agents": agents,
        "uncrowded": uncrowded,
        "crowded": crowded,
        "heavy_f": design.heavy_f,
        "scenario_sha256": fingerprint(scenario_keys(scenario)),
    }
    with claim(folder, "window", identity, resume=resume, overwrite=overwrite) as work:
        if not work.finished:
            (work.staged / "scenario.yaml").write_text(scenario_yaml(scenario), encoding="utf-8")
            reconciled = _run_cells(design, work, pool, progress)
            _analyse(scenario, design, work.staged, reconciled)
            work.finish()
        return Outcome.load(folder)


def _run_cells(design: Design, work: Work, pool: Workers, progress: Progress | None) -> Check:
    arms = _fit_every_variant(design.reference, pool)
    cells = list(design.cells(list(arms)))
    batch = Batch(work.scratch, ["results"])
    failures = batch.run(
        [partial(run_cell, design.keys(cell, arms), cell.replicate) for cell in cells], pool, progress
    )
    if failures:  # every contrast needs all four arms
        number, failure = next(iter(failures.items()))
        cell = ", ".join(f"{name} {value}" for name, value in cells[number]._asdict().items())
        raise TaskFailed(f"{len(failures)} of {len(cells)} runs failed; the first ({cell}): {failure}")
    labels = pd.DataFrame(cells)
    labels.insert(2, "recruits_millions", labels["year_classes"].map(design.recruits_millions))
    batch.join("results", range(len(cells)), labels, RESULT_COLUMNS, work.staged / "results.parquet")
    ends = [
        Chosen(name, quiet_scenario(design.keys(cell, arms)), cell.replicate)
        for name, cell in design.opposite_cells().items()
    ]
    return spot_check(ends, len(cells), pool)


def _fit_every_variant(reference: Reference, pool: Workers) -> dict[str, Arms]:
    variants = variants_of(reference.keys | {"predators": reference.held_predators()})
    arms = {}
    for (name, _), fitted in pool.each_finished(
        lambda named: fit_arms(reference, named[1]), variants.items()
    ):
        if isinstance(fitted, TaskFailed):
            raise TaskFailed(f"The arms could not be set up ({name}): {fitted}")
        arms[name] = fitted
    return {name: arms[name] for name in variants}


def _analyse(scenario: Scenario, design: Design, folder: Path, reconciled: Check) -> None:
    effects = Effects(design, measure_runs(pd.read_parquet(folder / "results.parquet"), design, scenario))
    table, findings, checks = effects.table(), answer(effects), verdicts(effects)
    tables = {
        "measures": effects.measures,
        "effects": table,
        "assumptions": effects.assumptions,
        "observables": observables(effects),
        "checks": pd.DataFrame(checks).assign(passed=[check.passed for check in checks]),
    }
    for name, rows in tables.items():
        rows.to_parquet(folder / f"{name}.parquet", index=False)
    write_report(folder, scenario.name, effects, findings, checks, reconciled)
    failed = [f"Failed {c.check} is {c.gap:.2g}, over {c.tolerance:.2g}." for c in checks if not c.passed]
    Outcome.of(findings, table, failed, reconciled).save(folder)
