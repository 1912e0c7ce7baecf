import gc
import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run one process to a core

gc.set_threshold(100_000, 20, 20)  # by default, the collector keeps searching all the imported libraries

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def forget_registered_laws():
    from abm.laws import LAWS

    before = {kind: dict(laws) for kind, laws in LAWS.items()}
    yield
    LAWS.clear()
    LAWS.update(before)
