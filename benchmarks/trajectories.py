"""What saving every agent's trajectory costs in memory and in time."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pyarrow.parquet as pq

import abm

EVERY_AGENT = {"agents_per_cohort": 5000, "output.trajectories": "all"}
RUN = "import abm, json, sys; abm.run(sys.argv[3], sys.argv[1], **json.loads(sys.argv[2]))"


def peak_and_disk_bytes(overrides, scenario="nw-atlantic", **options):
    """Of a run in a new process, with its workers: their greatest resident memory, and the finished folder."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = json.dumps({"overrides": overrides, **options})
        run, peak = psutil.Popen([sys.executable, "-c", RUN, folder, arguments, scenario]), 0
        while run.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in [run, *run.children()]))
            time.sleep(0.02)
        if run.returncode:
            raise subprocess.CalledProcessError(run.returncode, run.args)
        return peak, sum(path.stat().st_size for path in Path(folder).iterdir())


def _seconds(work, *arguments, **options):
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def _write_with_pyarrow(rows, path):
    with path.open("wb") as file:
        pq.write_table(rows, file)
        file.flush()
        os.fsync(file.fileno())


def _writing_ratio():
    """All that saving adds to a run (gathering, encoding, syncing) over PyArrow's time for the rows ready-made."""
    saving = EVERY_AGENT | {"years.last": 1990}
    not_saving = saving | {"output.trajectories": "none"}
    with tempfile.TemporaryDirectory() as name:
        folder, rounds = Path(name), []
        rows = pq.read_table(
            abm.run("nw-atlantic", folder / "rows", overrides=saving).folder / "trajectories.parquet"
        )
        for number in range(3):
            rounds.append(
                (
                    _seconds(abm.run, "nw-atlantic", folder / f"all-{number}", overrides=saving),
                    _seconds(abm.run, "nw-atlantic", folder / f"none-{number}", overrides=not_saving),
                    _seconds(_write_with_pyarrow, rows, folder / f"pyarrow-{number}.parquet"),
                )
            )
    with_rows, without, pyarrow = map(min, zip(*rounds, strict=True))
    return (with_rows - without) / pyarrow


def measure() -> list[dict]:
    writing = _writing_ratio()  # first, so that the loop is compiled before memory is measured
    short, long = (peak_and_disk_bytes(EVERY_AGENT | {"years.last": 1985 + years})[0] for years in (5, 50))
    return [
        {"what": "Peak memory with all trajectories, 50 years over 5", "value": long / short, "at_most": 1.2},
        {"what": "Time to save all trajectories, over PyArrow alone", "value": writing, "at_most": 1.5},
    ]
