"""A user's subclass of the Mesa model gives tables like any other, here and on workers."""

import numpy as np
import pytest
from same_runs import assert_same_tables, interrupt
from small_stock import small

import abm

pytestmark = pytest.mark.usefixtures("yearly_checkpoints")


def culling_model(step_of_the_cull=18):
    class Culling(abm.MackerelModel):
        """Halves the stock once. It counts the steps itself, so a restart from a checkpoint would miss the date."""

        counted = 0

        def step(self):
            if self.counted == step_of_the_cull:
                for fish in self.agents:
                    fish.abundance /= 2
            self.counted += 1
            super().step()

    return Culling


def test_its_step_decides_the_tables_in_memory_in_a_folder_and_on_workers(tmp_path):
    run = abm.run(small(), tmp_path / "here", model=culling_model(), replicates=2)
    age_1 = run.cohorts.query("age == 1 and replicate == 1")
    assert age_1.survivors_millions.tolist() == pytest.approx(100 * np.exp(-0.2) * np.array([1, 0.5, 1]))
    assert_same_tables(run, abm.run(small(), model=culling_model(), replicates=2))
    assert_same_tables(
        run, abm.run(small(), tmp_path / "there", model=culling_model(), replicates=2, workers=2)
    )
    assert_same_tables(run, abm.run(tmp_path / "here/scenario.yaml", replicates=2))


def test_resuming_starts_a_replicate_again_and_refuses_changed_code(tmp_path):
    interrupt(small(), tmp_path, after_years=5, model=culling_model(), replicates=2)
    with pytest.raises(abm.InputError, match="own law code has changed"):
        abm.run(small(), tmp_path, model=culling_model(19), replicates=2, resume=True)
    steps = []
    options = {"model": culling_model(), "replicates": 2}
    run = abm.run(small(), tmp_path, resume=True, progress=lambda done, _: steps.append(done), **options)
    assert steps == [3, 4, 5, 6]
    assert_same_tables(run, abm.run(small(), **options))


def test_trajectories_in_memory_are_those_of_the_run_that_gave_the_tables():
    shares = iter([0.5, 0.25])

    class Unrepeatable(abm.MackerelModel):
        def step(self):
            if self.steps == 2:
                share = next(shares)
                for fish in self.agents:
                    fish.abundance *= share
            super().step()

    run = abm.run(small(output__trajectories="all"), model=Unrepeatable)
    at_the_end = run.trajectories.query("day == 365").abundance.sum() / 1e6
    assert at_the_end == pytest.approx(run.cohorts.query("year == 2002").survivors_millions.sum())


@pytest.mark.parametrize("stored", [False, True])
def test_a_model_that_stops_early_is_not_taken_for_a_whole_run(tmp_path, stored):
    class Stopping(abm.MackerelModel):
        def step(self):
            super().step()
            self.running = self.year < 2001

    with pytest.raises(abm.InputError, match="stopped"):
        abm.run(small(), tmp_path if stored else None, model=Stopping)


def test_a_class_that_is_no_model_is_refused():
    with pytest.raises(abm.InputError, match="MackerelModel"):
        abm.run(small(), model=dict)
