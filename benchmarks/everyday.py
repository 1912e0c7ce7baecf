"""The whole of `scomber run nw-atlantic`, against the first release, and the report's memory in a long run.

The release is read from this repository's history. Both trees get cached bytecode and a warm-up run, as they would
have on a user's machine from the second run on. Their runs alternate, so that other load falls on both alike.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

RELEASE = "153d23d"
ROUNDS = 5
ROOT = Path(__file__).parents[1]


class Cost(NamedTuple):
    cpu_s: float  # of the process and its children
    wall_s: float
    peak_mb: float  # of the largest process


def _cost(tree: Path, work: Path, *arguments: str) -> Cost:
    variables = os.environ | {"PYTHONPATH": str(tree)}
    variables.setdefault("PYTHONPYCACHEPREFIX", str(work / "bytecode"))
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    command, start = [sys.executable, "-m", "analysis.cli", *arguments], time.perf_counter()
    process = subprocess.Popen(command, cwd=work, env=variables, stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    peak_mb = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(used.ru_utime + used.ru_stime, time.perf_counter() - start, peak_mb)


def _speed(work: Path) -> list[dict]:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(work / "release", filter="data")
    trees = {"before": work / "release", "now": ROOT}
    rounds = [
        [_cost(tree, work, "run", "nw-atlantic", "--out", f"{name}-{index}") for name, tree in trees.items()]
        for index in range(ROUNDS + 1)
    ][1:]
    cpu = statistics.median(now.cpu_s / before.cpu_s for before, now in rounds)
    wall = statistics.median(now.wall_s / before.wall_s for before, now in rounds)
    return [
        {"what": f"CPU seconds at commit {RELEASE}", "value": min(before.cpu_s for before, _ in rounds)},
        {"what": "CPU seconds now", "value": min(now.cpu_s for _, now in rounds)},
        {"what": "Seconds of waiting now", "value": min(now.wall_s for _, now in rounds)},
        {"what": f"CPU time over the release's, median of {ROUNDS} pairs", "value": cpu, "at_most": 0.5},
        {"what": "The wait over the release's", "value": wall},
    ]


def _memory(work: Path) -> list[dict]:
    peaks = {}
    for years in 30, 300:
        settings = "--set", f"years.last={1985 + years}", "--no-report"
        _cost(ROOT, work, "run", "nw-atlantic", "--out", f"years-{years}", *settings)
        peaks[years] = _cost(ROOT, work, "report", f"years-{years}").peak_mb
    return [
        {"what": "Peak MB to reconcile and report 30 years", "value": peaks[30]},
        {"what": "300 years over 30", "value": peaks[300] / peaks[30], "at_most": 1.25},
    ]


def measure() -> list[dict]:
    with tempfile.TemporaryDirectory() as folder:
        return _speed(Path(folder)) + _memory(Path(folder))
