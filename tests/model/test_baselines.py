"""The benchmarks' baselines are the loop written twice more, so they check it too."""

import pytest

from benchmarks.baselines import MesaObjects, NumpyArrays
from benchmarks.one_core import difference_without_chance


@pytest.mark.parametrize("baseline", [NumpyArrays, MesaObjects])
def test_the_baselines_give_the_engines_results(baseline):
    assert difference_without_chance(baseline, agents_per_cohort=10) < 1e-9
