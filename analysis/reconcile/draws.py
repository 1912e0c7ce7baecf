"""The environment's random numbers, recomputed from the seed without the engine's code."""

import zlib

import numpy as np
import pandas as pd

from abm.output.reader import Run
from abm.processes.cod import LettCod
from analysis.cohort.simulation import Draws
from analysis.reconcile.checks import Axes, CheckLog
from analysis.reconcile.run_tables import ROWS, checked_batches, dense_table


def standard_normal(seed: int, replicate: int, process: str, year: int) -> float:
    """The first normal variate of the PCG64 stream whose spawn key is (replicate, CRC-32 of the process, year)."""
    entropy = np.random.SeedSequence(seed, spawn_key=(replicate, zlib.crc32(process.encode()), year))
    return float(np.random.Generator(np.random.PCG64(entropy)).standard_normal())


def check_draws(run: Run, log: CheckLog) -> Draws:
    """Compare the stored draws with those of the seed, and return the latter."""
    scenario = run.scenario
    log.begin(1, ROWS, "none")
    rows = pd.concat(checked_batches(run, "draws", log))
    stocks = [type(predator.stock) for predator in scenario.predators.values() if predator.stock]
    required = ["temperature", "recruitment", *(["cod spring", "cod summer"] if LettCod in stocks else [])]
    # A predator population of the user's own names its draws, and may make them in some years only.
    optional: list[str] = rows["process"].dropna().astype(str).tolist() if set(stocks) - {LettCod} else []
    processes = list(dict.fromkeys([*required, *optional]))
    axes: Axes = {"year": scenario.year_range, "process": processes}
    needed = np.isin(processes, required)
    stored = dense_table("draws", rows, axes, log, needed)["z"]

    draws = {
        year: {process: standard_normal(scenario.seed, log.replicate, process, year) for process in processes}
        for year in scenario.year_range
    }
    log.begin(1, "the random draws follow from the seed")
    from_seed = np.array([list(z.values()) for z in draws.values()]) * (needed | (stored != 0))
    log.equal("draws.z", axes, stored, from_seed, "the draw that the seed gives")
    return draws
