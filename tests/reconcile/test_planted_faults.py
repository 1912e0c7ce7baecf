"""Faults planted in the engine must fail the default scenario, at its own number of agents, and be named."""

import numpy as np
import pytest

import abm
import abm.model
from abm.engine import calendar, causes, new_year, population, setting, year
from analysis.reconcile import reconcile


def change_result(monkeypatch, owner, name, change):
    """`change` is given the result and then the arguments, and alters them or returns another result."""
    sound = getattr(owner, name)

    def faulty(*arguments):
        result = sound(*arguments)
        changed = change(result, *arguments)
        return result if changed is None else changed

    monkeypatch.setattr(owner, name, faulty)


def dropped_predator(monkeypatch):
    change_result(
        monkeypatch, causes.Causes, "pressure", lambda pressure, *_: pressure.rate_per_year[1].fill(0)
    )


def window_a_week_late(monkeypatch):
    def shifted(days, windows, zones):
        is_dogfish = windows and windows[0].between == (244, 151)
        return np.roll(days, 7, axis=1) if is_dogfish else days

    change_result(monkeypatch, calendar, "days_by_zone", shifted)


def lost_plus_group(monkeypatch):
    def retire(fish, *_):
        fish.replace_oldest(1, [], {})

    monkeypatch.setattr(abm.model, "retire_oldest", retire)


def fish_lost_in_a_move(monkeypatch):
    sound = year.Year.advance

    def advance(self, end_step):
        for step in range(self.step + 1, end_step + 1):
            zones = self.population["zone"].copy()
            sound(self, step)
            self.population["abundance"][: len(zones)][self.population["zone"][: len(zones)] != zones] *= (
                0.9999
            )

    monkeypatch.setattr(year.Year, "advance", advance)


def growth_applied_twice(monkeypatch):
    def again(_, fish, *__):
        fish["target_kg"][:] += fish["target_kg"] - fish["weight_kg"]

    change_result(monkeypatch, new_year, "aim_growth", again)


def m1_off_by(share):
    return lambda monkeypatch: change_result(monkeypatch, year, "by_age", lambda m1, *_: m1 * (1 + share))


def predator_5_percent_too_hungry(monkeypatch):
    def hungrier(pressure, *_):
        pressure.rate_per_year[2] *= 1.05

    change_result(monkeypatch, causes.Causes, "pressure", hungrier)


def moves_a_day_late(monkeypatch):
    sound = setting.plan_moves
    monkeypatch.setattr(
        setting, "plan_moves", lambda scenario, days: sound(scenario, tuple(d + 1 for d in days))
    )


def maturity_tied_to_size(monkeypatch):
    monkeypatch.setattr(population, "_quantiles", lambda size, draw: (np.arange(size) + 0.5) / size)


def two_years():
    return abm.run("nw-atlantic", overrides={"years.last": 1987, "output.trajectories": "none"})


def test_the_sound_engine_passes():
    assert reconcile(two_years()).passed


@pytest.mark.parametrize(
    ("plant", "level", "quantity", "when", "age"),
    [
        (dropped_predator, 2, "cohorts.m2", 1986, 1),
        (window_a_week_late, 2, "predation.eaten_millions", 1986, 1),
        (lost_plus_group, 1, "cohorts.numbers_millions", 1987, 14),
        (fish_lost_in_a_move, 1, "zones.numbers_millions", 1986, 4),
        (growth_applied_twice, 2, "cohorts.mean_weight_kg", 1987, 2),
        (m1_off_by(0.02), 2, "cohorts.m1", 1986, 1),
        (m1_off_by(-0.02), 2, "cohorts.numbers_millions", 1987, 8),
        (m1_off_by(0.001), 2, "cohorts.m1", 1986, 8),
        (predator_5_percent_too_hungry, 2, "cohorts.m2", 1986, 1),
        (moves_a_day_late, 2, "zones.numbers_millions", 1986, 4),
        (maturity_tied_to_size, 2, "cohorts.mature_fraction", 1986, 3),
    ],
)
def test_a_fault_fails_and_is_named(monkeypatch, plant, level, quantity, when, age):
    plant(monkeypatch)
    verdict = reconcile(two_years())
    assert verdict.failed
    assert not verdict.passed
    assert (level, quantity, when, age) in verdict.failures.set_index(
        ["level", "quantity", "year", "age"]
    ).index
    assert f"year {verdict.failures.year[0]}, age " in verdict.summary()
