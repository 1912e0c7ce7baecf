"""Whether sound runs fail their reconciliation: python -m benchmarks.false_alarms [SCENARIO [SEEDS]]

With no argument, it tries every bundled scenario at its full length, and then 100 seeds of nw-atlantic.
"""

import sys

import abm
from abm.bundled import SCENARIOS
from analysis.reconcile import reconcile_replicate


def alarms(scenario: str, seeds: int) -> int:
    failed, measured, used = 0, 0, 0.0
    for seed in range(1, seeds + 1):
        verdict = reconcile_replicate(abm.load_scenario(scenario, {"seed": seed} if seeds > 1 else {}), 0)
        rows = verdict.expectation
        used = max(used, ((rows.agents - rows.expected).abs() / rows.tolerance).max())
        measured += bool(verdict.notes)
        if not verdict.passed:
            failed += 1
            print(f"Seed {seed}: {verdict.summary()}", flush=True)
    print(f"{scenario:<30}{seeds:>6}{failed:>12}{measured:>25}{used:>21.0%}", flush=True)
    return failed


def main(scenario: str = "", seeds: str = "100") -> int:
    bundled = [(path.stem, 1) for path in sorted(SCENARIOS.glob("*.yaml"))]
    print(
        f"{'Scenario':<30}{'Seeds':>6}{'Not passed':>12}{'Sampling error measured':>25}{'Most tolerance used':>21}"
    )
    cases = [(scenario, int(seeds))] if scenario else [*bundled, ("nw-atlantic", 100)]
    return int(sum(alarms(*case) for case in cases) > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
