"""What `scomber check` estimates, beside real runs of the command: python -m benchmarks.estimates [RUN ...]"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import abm
from abm.output.estimate import duration_text, estimate_run, size_text
from analysis.cli.console import say_table

MANY = {"agents_per_cohort": 200_000, "steps_per_year": 12}
SEASONAL = {
    "growth": {
        "law": "seasonal",
        "length_cm": [20, 28, 32, 34, 36, 37, 38] + [39] * 7,
        "linf_cm": 41,
        "k_per_year": 0.7,
        "individual_cv": 0.05,
    },
    "output.lengths": {"bin_cm": 1},
}
QUOTA = {"fleets.all.harvest": {"law": "quota", "catch_t": 50_000}}
# Changes to nw-atlantic, and the options of `estimate_run`.
RUNS = {
    "default": ({}, {}),
    "default, reported": ({}, {"report": True}),
    "seasonal": (SEASONAL, {}),
    "seasonal, reported": (SEASONAL, {"report": True}),
    "150 years, reported": ({"years.last": 2135}, {"report": True}),
    "all trajectories": ({"years.last": 1990, "agents_per_cohort": 10_000, "output.trajectories": "all"}, {}),
    "ten steps a day": ({"years.last": 1988, "agents_per_cohort": 100, "steps_per_year": 3650}, {}),
    "3 million agents": (MANY | {"years.last": 1992}, {}),
    "3 million, seasonal, quota": (MANY | SEASONAL | QUOTA | {"years.last": 1988}, {}),
    "3 million, twice, 2 workers": (MANY | {"years.last": 2000}, {"replicates": 2, "workers": 2}),
}


def measure(overrides, replicates=1, workers=1, report=False):
    """The peak memory of the command and its workers, the size of its folder, and its CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        words = ["run", "nw-atlantic", "--out", folder, f"--replicates={replicates}", f"--workers={workers}"]
        words += [f"--set={key}={json.dumps(value)}" for key, value in overrides.items()]
        words += [] if report else ["--no-report"]
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        run, peak = psutil.Popen([sys.executable, "-m", "scomber", *words], stdout=subprocess.DEVNULL), 0
        while run.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in [run, *run.children()]))
            time.sleep(0.05)
        if run.returncode:
            raise subprocess.CalledProcessError(run.returncode, run.args)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        return peak, sum(path.stat().st_size for path in Path(folder).rglob("*")), seconds


def main():
    abm.run("nw-atlantic", overrides={"years.last": 1987})  # compile first
    rows = []
    for name in sys.argv[1:] or RUNS:
        overrides, options = RUNS[name]
        estimate = estimate_run(abm.load_scenario("nw-atlantic", overrides), **options)
        memory, disk, seconds = measure(overrides, **options)
        rows.append(
            {
                "run": name,
                "memory": size_text(memory),
                "memory estimated": size_text(estimate.memory_bytes),
                "disk": size_text(disk),
                "disk estimated": size_text(estimate.disk_bytes),
                "CPU": duration_text(seconds),
                "CPU estimated": duration_text(estimate.cpu_seconds),
            }
        )
    say_table(rows)


if __name__ == "__main__":
    main()
