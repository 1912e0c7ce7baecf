"""A run whose tables stay in memory, each made only if it is asked for."""

from collections.abc import Callable, Iterator
from functools import partial

import pyarrow as pa

from abm.engine.accounts import Accounts
from abm.output.arrow import Columns, arrow_rows, arrow_schema
from abm.output.reader import Run
from abm.output.writer import model_at
from abm.scenario.schema import Scenario
from abm.tables import TABLES

Tables = Callable[[str], pa.Table]  # one replicate's tables, by name


class MemoryRun(Run):
    def __init__(self, scenario: Scenario, tables: dict[int, Tables], threads: int = 1) -> None:
        super().__init__(None, len(tables))
        self._scenario, self._tables, self._threads = scenario, tables, threads

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    @property
    def _replicate_numbers(self) -> range:
        return range(min(self._tables), max(self._tables) + 1)

    def _schema(self, name: str) -> pa.Schema:
        return arrow_schema(name, self._scenario)

    def _pieces(self, name: str, schema: pa.Schema, replicate: int | None) -> Iterator[pa.Table]:
        for number in self._replicate_numbers if replicate is None else [replicate]:
            pieces = self._trajectories(number) if name == "trajectories" else [self._tables[number](name)]
            for piece in pieces:
                yield piece.select(schema.names).cast(schema)

    def _trajectories(self, replicate: int) -> Iterator[pa.Table]:
        """Nothing was kept, so the replicate is run again; its draws are keyed, so it goes the same way."""
        if self._scenario.output.trajectories.agents_per_cohort == 0:
            return
        model = model_at(self._scenario, replicate, self._threads)
        while model.running:
            saved: list[Columns] = []
            model.run_year(saved.append)
            yield arrow_rows("trajectories", self._scenario, replicate, saved)


def simulate(
    scenario: Scenario, replicate: int, threads: int = 1, year_done: Callable[[], None] = lambda: None
) -> Tables:
    """Run one replicate, and keep each year's accounts."""
    model = model_at(scenario, replicate, threads)
    years = []
    while model.running:
        years.append(model.run_year())
        year_done()
    return partial(_table, scenario, replicate, years)


def _table(scenario: Scenario, replicate: int, years: list[Accounts], name: str) -> pa.Table:
    return arrow_rows(name, scenario, replicate, [year.table(name) for year in years])


def simulate_on_worker(scenario: Scenario, replicate: int, threads: int) -> Tables:
    """The accounts hold the whole population, so a worker sends back the tables instead."""
    table = simulate(scenario, replicate, threads)
    return {name: table(name) for name in TABLES if name != "trajectories"}.__getitem__


def run_replicate(scenario: Scenario, replicate: int) -> Run:
    """One replicate alone, with the rows that it would have among the others."""
    return MemoryRun(scenario, {replicate: simulate(scenario, replicate)})
