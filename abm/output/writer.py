"""Streaming a replicate's rows to Parquet, one segment of its run at a time."""

import gc
import io
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import pyarrow.parquet as pq

from abm.errors import InputError
from abm.output.arrow import arrow_rows, tables_in_format
from abm.output.parquet_parts import part_writer
from abm.parameters.state import Columns
from abm.scenario.schema import Scenario
from abm.tables import GROUP_ROWS, WORKER_SEGMENT_BYTES

if TYPE_CHECKING:
    from abm.engine.simulation import Simulation
    from abm.model import MackerelModel

    Model = MackerelModel | Simulation

# A segment lasts about twenty times as long as its checkpoint takes to write.
SEGMENT_SECONDS = 3.0
SEGMENT_SECONDS_PER_AGENT = 4e-6
_LARGE_COHORT = 10_000

Sink = Callable[[str], BinaryIO]  # opens the file to which a table's next part goes


class Segment(NamedTuple):
    """Consecutive whole years of one replicate. Each segment ends with a checkpoint."""

    replicate: int
    first_year: int
    next_year: int


def model_at(scenario: Scenario, replicate: int, threads: int, state: Columns | None = None) -> "Model":
    """A replicate at its start, or where a checkpoint left it."""
    if scenario.agents_per_cohort >= _LARGE_COHORT:
        gc.collect()  # a model refers to itself, so the last one's agents would linger
    # Imported late, so that a process that only stores rows never loads Numba, and Mesa is loaded only if it is used.
    if scenario.model:
        from abm.model import build_model

        model: Model = build_model(scenario, replicate, threads)
    else:
        from abm.engine.simulation import Simulation

        model = Simulation(scenario, replicate, threads)
    if state:
        model.restore(state)
    return model


def check_reached_the_end(scenario: Scenario, next_year: int) -> None:
    """A subclass may set `running` to False, as Mesa models do. Its short tables must not pass for a whole run's."""
    if next_year <= scenario.years.last:
        raise InputError(
            f"The model stopped itself before {next_year}, but the scenario {scenario.name} runs to "
            f"{scenario.years.last}. Leave `running` alone, and set `years.last` to end a run sooner."
        )


def run_segment(model: "Model", format: int, sink: Sink, year_done: Callable[[], bool]) -> Segment:
    """Run whole years until a checkpoint is due, or until `year_done()`, called after each, returns True."""
    scenario, first_year, years = model.scenario, model.year, 0
    due = time.monotonic() + SEGMENT_SECONDS + SEGMENT_SECONDS_PER_AGENT * len(model.population)
    if scenario.model:  # a checkpoint would lose the subclass's own attributes
        due = math.inf
    with _parts_writer(scenario, model.replicate, format, sink) as add:
        while model.running:
            accounts = model.run_year(lambda rows: add("trajectories", rows))
            for name in tables_in_format(format):
                if name != "trajectories":
                    add(name, accounts.table(name))
            years += 1
            if year_done() or time.monotonic() >= due:
                break
    if not model.running:
        check_reached_the_end(scenario, first_year + years)
    return Segment(model.replicate, first_year, first_year + years)


def run_segment_on_worker(
    scenario: Scenario, format: int, threads: int, task: tuple[int, Columns | None]
) -> tuple[Segment, dict[str, bytes], Columns | None]:
    """From a replicate and its state: the segment, its parts and the next state. A worker touches no file."""
    replicate, state = task
    model = model_at(scenario, replicate, threads, state)
    if state:
        state.clear()  # a second copy of every agent
    parts: dict[str, io.BytesIO] = defaultdict(io.BytesIO)

    def is_full() -> bool:
        return not scenario.model and sum(part.tell() for part in parts.values()) >= WORKER_SEGMENT_BYTES

    segment = run_segment(model, format, parts.__getitem__, is_full)
    return (
        segment,
        {name: part.getvalue() for name, part in parts.items()},
        model.state() if model.running else None,
    )


@contextmanager
def _parts_writer(
    scenario: Scenario, replicate: int, format: int, sink: Sink
) -> Iterator[Callable[[str, Columns], None]]:
    """Gives `add(table, rows)`, which gathers rows into row groups. Each table that gets any is written as one part."""
    waiting: dict[str, list[Columns]] = defaultdict(list)
    row_counts: dict[str, int] = defaultdict(int)
    writers: dict[str, pq.ParquetWriter] = {}
    closing = ExitStack()

    def write(name: str) -> None:
        rows = arrow_rows(name, scenario, replicate, waiting.pop(name), format)
        del row_counts[name]
        if name not in writers:
            writers[name] = closing.enter_context(part_writer(sink(name), rows.schema))
        writers[name].write_table(rows, row_group_size=8 * GROUP_ROWS)

    def add(name: str, columns: Columns) -> None:
        if rows := len(columns["year"]):
            waiting[name].append(columns)
            row_counts[name] += rows
            if row_counts[name] >= GROUP_ROWS:
                write(name)

    try:
        yield add
        for name in list(waiting):
            write(name)
    except BaseException:
        with suppress(OSError):  # the first fault is the one to report
            closing.close()
        raise
    closing.close()
