"""The memory and disk that `scomber check` estimates, beside those of real runs: python -m benchmarks.estimates"""

import abm
from abm.output.estimate import estimate_run, size_text
from analysis.cli.console import say_table
from benchmarks.trajectories import peak_and_disk_bytes

MANY = {"agents_per_cohort": 200_000, "steps_per_year": 4}
RUNS = {
    "the default": ({}, {}),
    "all trajectories": ({"years.last": 1990, "agents_per_cohort": 10_000, "output.trajectories": "all"}, {}),
    "ten steps a day": ({"years.last": 1988, "agents_per_cohort": 100, "steps_per_year": 3650}, {}),
    "3 million agents": (MANY | {"years.last": 1992}, {}),
    "the same, twice, on 2 workers": (MANY | {"years.last": 2000}, {"replicates": 2, "workers": 2}),
}


def main():
    abm.run("nw-atlantic", overrides={"years.last": 1987})  # compile first
    rows = []
    for name, (overrides, options) in RUNS.items():
        estimate = estimate_run(abm.load_scenario("nw-atlantic", overrides), **options)
        memory, disk = peak_and_disk_bytes(overrides, **options)
        sizes = {
            "memory": memory,
            "memory estimated": estimate.memory_bytes,
            "disk": disk,
            "disk estimated": estimate.disk_bytes,
        }
        rows.append({"run": name} | {what: size_text(size) for what, size in sizes.items()})
    say_table(rows)


if __name__ == "__main__":
    main()
