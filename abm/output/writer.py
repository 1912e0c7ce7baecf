"""Streaming a replicate's rows to Parquet, one leg of its run at a time."""

import gc
import io
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, BinaryIO, NamedTuple, Self

import pyarrow.parquet as pq

import abm
from abm.output.arrow import Columns, arrow_rows
from abm.output.parts import part_writer
from abm.scenario.schema import Scenario
from abm.tables import GROUP_ROWS, TABLES, WORKER_LEG_BYTES

# A leg lasts about twenty times as long as its checkpoint takes to write.
LEG_SECONDS = 3.0
LEG_SECONDS_PER_AGENT = 4e-6
_LARGE_COHORT = 10_000


class Leg(NamedTuple):
    """Some whole years of one replicate. Each leg ends with a checkpoint."""

    replicate: int
    first_year: int
    next_year: int


class PartsWriter:
    """Gathers rows into row groups, and writes one part of each table that is given any."""

    def __init__(self, scenario: Scenario, replicate: int, sink: Callable[[str], BinaryIO]) -> None:
        self._scenario, self._replicate, self._sink = scenario, replicate, sink
        self._pieces: dict[str, list[Columns]] = {name: [] for name in TABLES}
        self._rows = dict.fromkeys(TABLES, 0)
        self._writers: dict[str, pq.ParquetWriter] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: Any, *_: object) -> None:
        with ExitStack() as closing:
            if failure:
                closing.enter_context(suppress(OSError))  # the first fault is the one to report
            closing.callback(self._close)
            for name in () if failure else TABLES:
                self._write(name)

    def add(self, name: str, columns: Columns) -> None:
        if rows := len(columns["year"]):
            self._pieces[name].append(columns)
            self._rows[name] += rows
            if self._rows[name] >= GROUP_ROWS:
                self._write(name)

    def _write(self, name: str) -> None:
        if self._rows[name]:
            rows = arrow_rows(name, self._scenario, self._replicate, self._pieces[name])
            self._pieces[name], self._rows[name] = [], 0
            if name not in self._writers:
                self._writers[name] = part_writer(self._sink(name), rows.schema)
            self._writers[name].write_table(rows, row_group_size=8 * GROUP_ROWS)

    def _close(self) -> None:
        with ExitStack() as closing:
            for writer in self._writers.values():
                closing.callback(writer.close)


def model_at(
    scenario: Scenario, replicate: int, threads: int, state: Columns | None = None
) -> "abm.MackerelModel":
    """A replicate at its start, or where a checkpoint left it."""
    if scenario.agents_per_cohort >= _LARGE_COHORT:
        gc.collect()  # a Mesa model refers to itself, so the last one's agents would linger
    model = abm.MackerelModel(scenario, replicate, threads=threads)
    if state:
        model.restore(state)
    return model


def run_leg(model: "abm.MackerelModel", sink: Callable[[str], BinaryIO], enough: Callable[[], bool]) -> Leg:
    """Run whole years until a checkpoint is due, or `enough()`, which is asked after each, says so."""
    first_year, years = model.year, 0
    due = time.monotonic() + LEG_SECONDS + LEG_SECONDS_PER_AGENT * len(model.population)
    with PartsWriter(model.scenario, model.replicate, sink) as writer:
        while model.running:
            accounts = model.run_year(lambda rows: writer.add("trajectories", rows))
            for name in TABLES:
                if name != "trajectories":
                    writer.add(name, accounts.table(name))
            years += 1
            if enough() or time.monotonic() >= due:
                break
    return Leg(model.replicate, first_year, first_year + years)


def run_leg_on_worker(
    scenario: Scenario, threads: int, task: tuple[int, Columns | None]
) -> tuple[Leg, dict[str, bytes], Columns | None]:
    """From a replicate and its state, the leg, its parts and the next state. A worker touches no file."""
    replicate, state = task
    model = model_at(scenario, replicate, threads, state)
    if state:
        state.clear()  # a second copy of every agent
    parts: dict[str, io.BytesIO] = {}
    leg = run_leg(
        model,
        lambda name: parts.setdefault(name, io.BytesIO()),
        lambda: sum(part.tell() for part in parts.values()) >= WORKER_LEG_BYTES,
    )
    return (
        leg,
        {name: part.getvalue() for name, part in parts.items()},
        model.state() if model.running else None,
    )
