"""A study from start to finish."""

import shutil
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa

from abm.output.arrow import arrow_schema
from abm.output.folder import Work, claim
from abm.output.record import read_record
from abm.scenario.load import scenario_keys
from abm.scenario.schema import Scenario
from abm.workers import Workers
from analysis.experiments.common.batch import SAVED, Batch, Progress, fingerprint, nothing_finished
from analysis.experiments.common.outcome import Outcome
from analysis.experiments.common.scenarios import quiet_scenario
from analysis.experiments.common.spot_check import Chosen, spot_check
from analysis.experiments.fitting.calibration import Problem
from analysis.experiments.fitting.running import calibrate
from analysis.experiments.study import pages
from analysis.experiments.study.cases import Case, case_name, compared_cases, label_table
from analysis.experiments.study.file import StudyFile
from analysis.experiments.study.measures import AVERAGED, baselines, compare, measure_runs
from analysis.experiments.study.report import Page, write_report
from analysis.experiments.study.sensitivity import indices, sampled_cases
from analysis.plots.page import Check


@dataclass(frozen=True)
class Plan:
    """A study whose every case has been checked. A calibration has one, its scenario before the fit."""

    file: StudyFile
    cases: list[Case]
    problem: Problem | None = None

    @classmethod
    def of(cls, file: StudyFile) -> "Plan":
        study = file.study
        if study.calibration:
            problem = Problem.of(file, study.calibration)
            return cls(file, [Case({}, problem.keys)], problem)
        method = study.morris or study.sobol
        return cls(file, sampled_cases(file, method) if method else compared_cases(file))

    @property
    def largest(self) -> Scenario:
        return quiet_scenario(max(self.cases, key=lambda case: case.keys["agents_per_cohort"]).keys)

    def identity(self) -> dict[str, object]:
        """What the results depend on."""
        study = self.file.study
        distinct = {id(case.keys): case.keys for case in self.cases}
        return {
            "name": self.file.path.stem,
            "replicates": study.runs_of_each,
            "study_sha256": fingerprint(study.model_dump(mode="json", exclude={"replicates", "description"})),
            "scenario_sha256": fingerprint(list(distinct.values())),
        } | (self.problem.identity() if self.problem else {})


def run_study(
    plan: Plan,
    folder: Path,
    pool: Workers,
    *,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    with claim(folder, "study", plan.identity(), resume=resume, overwrite=overwrite) as work:
        if not work.finished:
            _Runner(plan, work, pool, progress).finish()
            return Outcome.load(folder)
    record = read_record(folder, "study")
    if record and record["status"] == "partial":  # try the failed runs again, beside those that were kept
        with claim(folder, "study", plan.identity(), overwrite=True) as work:
            if (folder / SAVED).is_dir():
                shutil.copytree(folder / SAVED, work.scratch / "copy").rename(work.scratch / SAVED)
            _Runner(plan, work, pool, progress).finish()
    return Outcome.load(folder)


class _Runner:
    def __init__(self, plan: Plan, work: Work, pool: Workers, progress: Progress | None) -> None:
        self.plan, self.study = plan, plan.file.study
        self.work, self.pool, self.progress = work, pool, progress
        self.failures: list[str] = []
        self.reconciled: Check

    def finish(self) -> None:
        plan, work = self.plan, self.work
        page = self._calibrate(plan.problem) if plan.problem else self._vary()
        write_report(work.staged, plan.file, page, self.failures, self.reconciled).save(work.staged)
        shutil.rmtree(work.staged / SAVED, ignore_errors=True)  # left by an interruption
        if self.failures:
            shutil.copytree(work.scratch / SAVED, work.staged / SAVED)
        work.finish(with_failures=bool(self.failures))

    def _vary(self) -> Page:
        study, labels = self.study, label_table(self.plan.cases)
        results, measures = self._run(self.plan.cases, labels)
        if method := study.morris or study.sobol:
            found = indices(method, labels, measures, study.runs_of_each)
            self._save("sensitivity", found)
            return pages.sensitivity_page(self.work.staged, method, found)
        comparison = compare(measures, baselines(labels, study))
        self._save("comparison", labels.merge(comparison))
        return pages.comparison_page(self.work.staged, study, labels, results, comparison)

    def _calibrate(self, problem: Problem) -> Page:
        fitted = calibrate(problem, self.work, self.pool, self.progress)
        self.failures += fitted.failures
        keys = scenario_keys(fitted.scenario)
        cases = [Case(fitted.values, keys)]
        # A search that failed before may now win, and then the saved runs are of another scenario.
        self._run(cases, label_table(cases), f"runs-{fingerprint(keys)[:16]}")
        return fitted.page

    def _run(
        self, cases: list[Case], labels: pd.DataFrame, name: str = "runs"
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Run and write every case's replicates; return their yearly results and their measures."""
        tables, count = ["annual", *dict.fromkeys(self.study.tables)], self.study.runs_of_each
        jobs = [partial(case.run, replicate, tables) for case in cases for replicate in range(count)]
        batch = Batch(self.work.scratch / SAVED / name, tables)
        failures = batch.run(jobs, self.pool, self.progress)

        def run_name(number: int) -> str:
            case, replicate = divmod(number, count)
            return f"Case {case} ({case_name(cases[case].labels, self.study.grid or None)}), replicate {replicate}"

        self.failures += [f"{run_name(number)}, failed: {failure}" for number, failure in failures.items()]
        if len(failures) == len(jobs):
            raise nothing_finished(self.failures, failures[0])
        done = [number for number in range(len(jobs)) if number not in failures]
        ends = [
            Chosen(run_name(n), cases[n // count].scenario(), n % count) for n in sorted({done[0], done[-1]})
        ]
        self.reconciled = spot_check(ends, len(done), self.pool)
        by_run = labels.loc[labels.index.repeat(count)]
        for table in tables:
            path = self.work.staged / f"{'results' if table == 'annual' else table}.parquet"
            batch.join(table, done, by_run, _columns(table, cases), path)
        wanted = ["case", "replicate", "year", *AVERAGED]
        results = pd.read_parquet(self.work.staged / "results.parquet", columns=wanted)
        measures = measure_runs(results, self.study)
        self._save("measures", labels.merge(measures))
        return results, measures

    def _save(self, name: str, table: pd.DataFrame) -> None:
        table.to_parquet(self.work.staged / f"{name}.parquet", index=False)


def _columns(table: str, cases: list[Case]) -> pa.Schema:
    """A case without temperature has no such column, so its cells may be empty."""
    widest = max(cases, key=lambda case: "temperature" in case.keys)
    schema = arrow_schema(table, quiet_scenario(widest.keys))
    return pa.schema([field.with_nullable(True) for field in schema], schema.metadata)
