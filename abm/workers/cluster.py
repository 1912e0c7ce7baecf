"""The workers of a Dask cluster. Everything goes over the network, so they need not share a disk."""

import logging
import time
import warnings
from concurrent.futures import CancelledError
from queue import SimpleQueue
from typing import Any

from abm.errors import InputError, ScomberWarning
from abm.workers.jobs import perform

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2


class DaskCluster:
    attempts = (
        2  # Dask retries by itself, but can give up on a task that only shared a worker with the culprit
    )

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask. Add it with: pip install 'scomber[dask]'") from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers ({error}). "
                "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from None
        self._address = address
        self._busy: dict[Any, int] = {}
        self._done: SimpleQueue[Any] = SimpleQueue()
        self._count_threads()
        if not self._threads:
            warnings.warn(
                f"The scheduler has no workers, so this waits for one. Start it with: dask worker {address}",
                ScomberWarning,
                stacklevel=1,
            )

    def has_room(self) -> bool:
        """Two jobs a thread: one at work, and one on its way."""
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self._count_threads()
        return len(self._busy) < 2 * max(self._threads, 1)

    def start(self, ticket: int, job: bytes) -> None:
        self._check_connection()
        with warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", "Sending large graph"
            )  # scattered data would die with its worker
            future = self._client.submit(perform, job, pure=False)
        self._busy[future] = ticket
        future.add_done_callback(self._done.put)

    def next_answer(self) -> tuple[int, bytes | None]:
        from distributed import KilledWorker

        while (future := self._done.get()) not in self._busy:
            pass  # cancelled earlier
        ticket = self._busy.pop(future)
        try:
            return ticket, future.result()
        except KilledWorker:
            return ticket, None
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        except (ImportError, RuntimeError) as error:
            raise InputError(
                f"The cluster at {self._address} cannot take the work ({error}). "
                "Install this release of scomber for its scheduler and every worker."
            ) from error

    def cancel(self) -> None:
        while self._busy:
            self._busy.popitem()[0].release()

    def close(self) -> None:
        log = logging.getLogger("distributed.client")
        was, log.disabled = log.disabled, True  # closing while it tries to reconnect logs a long traceback
        try:
            self._client.close()
        finally:
            log.disabled = was

    def _count_threads(self) -> None:
        self._check_connection()
        self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"The Dask scheduler at {self._address} has stopped, or cancelled the work.")
