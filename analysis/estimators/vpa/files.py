"""Cohort analysis from files to files: a catch table, or the simulated catch of a run."""

from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from abm.errors import InputError
from abm.readers import read_by_year_and_age, write_csv
from analysis.estimators.vpa.estimate import CohortAnalysis, cohort_analysis, span
from analysis.estimators.vpa.options import rates_by_year_and_age

ByYearAndAge = dict[int, dict[int, float]]
_FILES = {"numbers": "numbers.csv", "f": "f.csv", "m2": "m2.csv"}


@dataclass(frozen=True)
class CatchData:
    """A catch at age and, if it was simulated, the truth behind it."""

    source: Path
    catch: ByYearAndAge
    plus_group: bool = False
    true_numbers: ByYearAndAge | None = None
    true_f: ByYearAndAge | None = None
    true_m: ByYearAndAge | None = None


def read_catch(path: Path) -> CatchData:
    return CatchData(path, read_by_year_and_age(path))


def read_run(folder: Path) -> CatchData:
    """The first replicate's catch in millions, at the ages that the stock has on 1 January."""
    import abm

    run = abm.open_run(folder)
    cohorts = run.cohorts[(run.cohorts["replicate"] == 0) & run.cohorts["age"].isin(run.scenario.ages)]
    cohorts = cohorts.assign(m=cohorts["m1"] + cohorts["m2"])

    def table(column: str) -> ByYearAndAge:
        values: ByYearAndAge = {}
        for year, age, value in zip(cohorts["year"], cohorts["age"], cohorts[column].fillna(0), strict=True):
            values.setdefault(year, {})[age] = value
        return values

    plus_group = run.scenario.stock.ages.plus_group
    return CatchData(
        folder, table("caught_millions"), plus_group, table("numbers_millions"), table("f"), table("m")
    )


def analyse(
    data: CatchData,
    m: str,
    terminal_f: str | None,
    eaten: Path | None,
    *,
    method: Any,
    plus_group: bool,
    oldest_f: float | None,
) -> CohortAnalysis:
    """A simulated catch starts from its true F unless told otherwise, so that any error comes from M."""
    plus_group = plus_group or data.plus_group
    try:
        years, ages = span(data.catch, plus_group)
    except InputError as error:
        raise InputError(f"{data.source}: {error}") from None
    natural = rates_by_year_and_age(m, "--m", years, ages)
    oldest: float | dict[int, float] | None = oldest_f
    if terminal_f:
        terminal = rates_by_year_and_age(terminal_f, "--terminal-f", years[-1:], ages)[years[-1]]
    elif data.true_f:
        terminal = data.true_f[years[-1]]
        if oldest is None:
            oldest = {year: f[ages[-1 - plus_group]] for year, f in data.true_f.items()}
    else:
        raise InputError(
            f"give --terminal-f, the fishing mortality in {years[-1]}: a catch alone cannot tell it"
        )
    consumption = read_by_year_and_age(eaten) if eaten else None
    try:
        return cohort_analysis(
            data.catch,
            natural,
            terminal,
            oldest_f=oldest,
            method=method,
            plus_group=plus_group,
            eaten=consumption,
        )
    except InputError as error:
        raise InputError(f"{data.source}{f' with {eaten}' if eaten else ''}: {error}") from None


def check_free(folder: Path, overwrite: bool) -> None:
    for name in _FILES.values():
        if (folder / name).exists() and not overwrite:
            raise InputError(f"{folder / name}: exists already. Choose another --out, or add --overwrite.")


def write_results(result: CohortAnalysis, folder: Path, with_m2: bool) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    files = {name: folder / file for name, file in _FILES.items()}
    if not with_m2:  # an earlier analysis's M2 would pass for this one's
        files.pop("m2").unlink(missing_ok=True)
    for name, path in files.items():
        table = getattr(result, name)
        write_csv(
            path,
            ({"year": year, "age": age, "value": table[year][age]} for year in table for age in table[year]),
        )
    return list(files.values())


def summary_by_year(data: CatchData, result: CohortAnalysis) -> list[dict[str, float]]:
    """Numbers in the catch's unit."""
    return [
        {
            "year": year,
            "caught": sum(data.catch[year].values()),
            "recruits": numbers[min(numbers)],
            "numbers": sum(numbers.values()),
            "mean_f": fmean(result.f[year].values()),
        }
        for year, numbers in result.numbers.items()
    ]


def bias_by_age(data: CatchData, result: CohortAnalysis) -> list[dict[str, float | None]]:
    """The estimates beside a simulation's truth, as means over its years."""
    assert data.true_numbers and data.true_f and data.true_m

    def mean(table: ByYearAndAge, age: int) -> float:
        return fmean(by_age[age] for by_age in table.values())

    rows = []
    for age in next(iter(result.numbers.values())):
        true, estimated = mean(data.true_numbers, age), mean(result.numbers, age)
        rows.append(
            {
                "age": age,
                "true_m": mean(data.true_m, age),
                "true_f": mean(data.true_f, age),
                "estimated_f": mean(result.f, age),
                "true_millions": true,
                "estimated_millions": estimated,
                "bias_percent": 100 * (estimated / true - 1) if true else None,
            }
        )
    return rows
