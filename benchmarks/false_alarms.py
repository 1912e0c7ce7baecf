"""How often a sound run fails its reconciliation: python -m benchmarks.false_alarms [SCENARIO] [SEEDS]"""

import sys

import numpy as np

import abm
from analysis.reconcile import reconcile

ALLOWED_SHARE = 0.01


def main(scenario: str = "nw-atlantic", seeds: str = "100") -> int:
    alarms, used = 0, []
    for seed in range(1, int(seeds) + 1):
        verdict = reconcile(abm.run(scenario, overrides={"seed": seed, "output.trajectories": "none"}))
        rows = verdict.expectation
        used.append(((rows.agents - rows.expected).abs() / rows.tolerance).max())
        if not verdict.passed:
            alarms += 1
            print(f"Seed {seed}: {verdict.summary()}", flush=True)
    print(f"{scenario}: {alarms} of {seeds} seeds did not pass.")
    print(
        f"A run's closest call, by year and age, used {np.median(used):.0%} of its tolerance; {max(used):.0%} at most."
    )
    return int(alarms > ALLOWED_SHARE * int(seeds))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
