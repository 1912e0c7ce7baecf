"""The engine against Mesa objects and NumPy, on the full default model, and its first run's compile time."""

import os
import subprocess
import sys
import tempfile
import time
from unittest.mock import patch

import numpy as np

import abm
from abm.engine import loop
from benchmarks.baselines import Baseline, MesaObjects, NumpyArrays
from benchmarks.timing import Timed, default, fastest, timed_run

YEARS = 3
FIRST_YEARS = "import abm; model = abm.MackerelModel(); model.run_year(); model.run_year()"


def run_with(kind: type[Baseline], scenario: abm.Scenario) -> Timed:
    baseline = kind(scenario)
    with patch.object(loop, "advance", baseline.advance):
        run = timed_run(scenario)
    return run._replace(seconds=run.seconds - baseline.seconds_not_counted)


def difference_without_chance(kind: type[Baseline], agents_per_cohort: int = 50) -> float:
    """The greatest relative difference from the engine, when every move has one date and takes all the fish."""
    scenario = default(agents_per_cohort, YEARS)
    moves = [
        move.model_copy(update={"between": move.between[:1] * 2, "fraction": 1})
        for move in scenario.migration.moves
    ]
    certain = abm.load_scenario(scenario, {"migration.moves": moves})
    return float(np.abs(run_with(kind, certain).results / timed_run(certain).results - 1).max())


def _compile_seconds() -> float:
    with tempfile.TemporaryDirectory() as cache:
        seconds = []
        for _ in ("cold", "warm"):
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-c", FIRST_YEARS], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True
            )
            seconds.append(time.perf_counter() - start)
    return seconds[0] - seconds[1]


def measure() -> list[dict]:
    rows = []
    # Mesa objects take minutes over the whole run. Its first years will do; the engine is given the same ones.
    for name, kind, years, target in (
        ("NumPy", NumpyArrays, None, 10),
        ("Mesa objects", MesaObjects, YEARS, 200),
    ):
        scenario = default(years=years)
        rounds = [
            (fastest([timed_run(scenario) for _ in range(3)]), run_with(kind, scenario)) for _ in range(3)
        ]
        engine, run = map(fastest, zip(*rounds, strict=True))
        # The baselines draw each move independently, so they stray from the engine by sampling error.
        if difference_without_chance(kind) > 1e-9 or not np.allclose(run.results, engine.results, rtol=0.01):
            raise RuntimeError(f"{name} and the engine do not give the same results.")
        rows += [
            {
                "what": f"Engine, {len(scenario.year_range)} years, ns an agent-step",
                "value": engine.ns_per_agent_step,
            },
            {"what": f"{name}, ns an agent-step", "value": run.ns_per_agent_step},
            {"what": f"{name} over the engine", "value": run.seconds / engine.seconds, "at_least": target},
        ]
    return [*rows, {"what": "First run's compile time, s", "value": _compile_seconds()}]
