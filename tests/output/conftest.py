import pytest

from abm.output import writer
from abm.parameters.registry import LAWS


@pytest.fixture
def yearly_checkpoints(monkeypatch):
    """In this process, every year is a segment of its own."""
    monkeypatch.setattr(writer, "SEGMENT_SECONDS", -1.0)


@pytest.fixture(autouse=True)
def forget_own_laws():
    before = {kind: dict(laws) for kind, laws in LAWS.items()}
    yield
    for kind, laws in LAWS.items():
        for name in [name for name, law in laws.items() if not law.__module__.startswith("abm.")]:
            if name not in before.get(kind, {}):
                del laws[name]
