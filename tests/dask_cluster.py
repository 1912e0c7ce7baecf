"""A real Dask scheduler and two workers on loopback. Import `dask_cluster` into a test module to use it."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
PATIENCE_SECONDS = 180


@contextmanager
def _dask(folder, *words):
    """Each process has an empty folder of its own, so a relative path of the client's means nothing to it."""
    folder.mkdir()
    with (folder / "log.txt").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *LOOPBACK],
            cwd=folder,
            stdout=log,
            stderr=log,
            env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)},
        )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _address(file, scheduler):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while scheduler.poll() is None and time.monotonic() < deadline:
        try:
            return json.loads(file.read_text())["address"]
        except (OSError, ValueError):
            time.sleep(0.1)
    pytest.fail(f"The Dask scheduler did not start:\n{(file.parent / 'scheduler' / 'log.txt').read_text()}")


@contextmanager
def started_cluster(workers=2):
    """The scheduler's address, and the processes: the scheduler first. A killed worker is not replaced."""
    distributed = pytest.importorskip("distributed", reason="Dask is an extra: pip install 'scomber[dask]'")
    with tempfile.TemporaryDirectory() as name, ExitStack() as running:
        root, file = Path(name), Path(name, "scheduler.json")
        serve = ("scheduler", "--port", "0", "--scheduler-file", str(file))
        processes = [running.enter_context(_dask(root / "scheduler", *serve))]
        address = _address(file, processes[0])
        for number in range(workers):
            work = ("worker", address, "--nthreads", "1", "--no-nanny")
            processes.append(running.enter_context(_dask(root / f"worker-{number}", *work)))
        with distributed.Client(address, set_as_default=False) as client:
            if workers:
                client.wait_for_workers(workers, timeout=PATIENCE_SECONDS)
        yield address, processes


@pytest.fixture(scope="module")
def dask_cluster():
    """The scheduler's address."""
    with started_cluster() as (address, _):
        yield address
