"""A stock's whole history, put together from its files."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from abm.errors import InputError
from abm.parameters.limits import MAX_AGE
from analysis.estimators.vpa.estimate import cohort_analysis
from analysis.estimators.vpa.options import rates_by_year_and_age
from analysis.importers.alignment import aligned, bridged, pooled_weights, shared_span
from analysis.importers.catches import whole_catch
from analysis.importers.inputs import Inputs
from analysis.importers.quantities import Quantity as Q
from analysis.importers.series import Array, Series
from analysis.importers.units import check_agreement, check_biomass, check_weights, warn

USUAL_M_PER_YEAR = 0.2


@dataclass(frozen=True)
class Assessment:
    """Each table is years by ages."""

    years: range
    ages: range
    plus_group: bool
    fitted: bool  # N and F are the assessment's own, not from cohort analysis
    numbers_millions: Array
    f: Array
    m: Array
    maturity: Array
    january_weight_kg: Array
    spawning_weight_kg: Array
    catch_weight_kg: Array
    f_before_spawning: Array
    m_before_spawning: Array

    def ssb_t(self) -> Array:
        alive = np.exp(-self.f * self.f_before_spawning - self.m * self.m_before_spawning)
        return np.asarray(
            1000 * (self.numbers_millions * alive * self.maturity * self.spawning_weight_kg).sum(axis=1)
        )


def assemble(inputs: Inputs) -> Assessment:
    catch, catch_weight = whole_catch(inputs)
    fit = (inputs.read(Q.NUMBERS), inputs.read(Q.FISHING)) if inputs.fitted else None
    if not (fit or catch):
        raise _lacks(inputs, "no catch at age, nor fitted numbers and F", "catch.csv or canum.txt")
    if catch and not fit and inputs.options.terminal_f:
        catch, gaps = bridged(catch)
        if gaps:
            inputs.note(Q.CATCH, f"not given in {', '.join(map(str, gaps))}: interpolated")
    years, ages = shared_span(*(fit or filter(None, [catch])))
    if ages[-1] > MAX_AGE:
        raise InputError(f"{inputs.path}: ages run to {ages[-1]}, beyond the limit of {MAX_AGE}")
    january_kg, spawning_kg, catch_kg = _weights(inputs, catch, catch_weight, years, ages)
    if not inputs.offers(Q.MATURITY):
        raise _lacks(inputs, "no maturity at age", "maturity.csv or matprop.txt")
    maturity = aligned(inputs.read(Q.MATURITY), "maturity", years, ages)
    m = _natural_mortality(inputs, years, ages)
    f_share, m_share = (
        _before_spawning(inputs, share, years, ages) for share in (Q.F_BEFORE_SPAWNING, Q.M_BEFORE_SPAWNING)
    )
    if fit:
        numbers, f = (series.table(years, ages) for series in fit)
    else:
        assert catch
        numbers, f = _from_catch(inputs, catch, m, years, ages)
    stock = Assessment(
        years, ages, inputs.options.plus_group, bool(fit), numbers, f, m, maturity,
        january_kg, spawning_kg, catch_kg, f_share, m_share,
    )  # fmt: skip
    _check_magnitudes(inputs, stock, catch)
    return stock


def _lacks(inputs: Inputs, what: str, names: str) -> InputError:
    unused = inputs.unused()
    others = f" Not used: {'; '.join(unused[:10])}{'; ...' * (len(unused) > 10)}." if unused else ""
    return InputError(
        f"{inputs.path}: found {what}. Import the stock's folder, with that table under a name such as "
        f"{names}, or a workbook or table with a sheet or column so named.{others}"
    )


def _weights(
    inputs: Inputs, catch: Series | None, of_catch: Series | None, years: range, ages: range
) -> list[Array]:
    """On 1 January, at spawning and in the catch. One that is not given is taken from another."""
    given = {
        Q.STOCK_WEIGHT: inputs.get(Q.STOCK_WEIGHT),
        Q.JANUARY_WEIGHT: inputs.get(Q.JANUARY_WEIGHT),
        Q.CATCH_WEIGHT: of_catch,
    }
    tables = {}
    for quantity, series in given.items():
        if series:
            if not series.ages:
                raise InputError(f"{series.source}: {quantity.value} must be by age")
            tables[quantity] = pooled_weights(series, catch, years, ages)
            check_weights(tables[quantity], series.source)
    if not tables:
        raise _lacks(inputs, "no weights at age", "weights.csv or west.txt")
    first = next(iter(tables))
    for quantity in given:
        if quantity not in tables:
            inputs.note(quantity, f"not given: the {first.value}")
        else:
            check_agreement(
                tables[quantity], tables[first], f"the {quantity.value} are {{}} times the {first.value}"
            )
    return [tables.get(kind, tables[first]) for kind in (Q.JANUARY_WEIGHT, Q.STOCK_WEIGHT, Q.CATCH_WEIGHT)]


def _natural_mortality(inputs: Inputs, years: range, ages: range) -> Array:
    if inputs.options.m:
        inputs.note(Q.M, f"--m {inputs.options.m}")
        return _array(rates_by_year_and_age(inputs.options.m, "--m", years, ages))
    if inputs.offers(Q.M):
        return aligned(inputs.read(Q.M), "M", years, ages)
    inputs.note(Q.M, f"not given: {USUAL_M_PER_YEAR} assumed")
    warn(
        f"{inputs.path}: found no natural mortality, so {USUAL_M_PER_YEAR} a year is assumed. Set it with --m"
    )
    return np.full((len(years), len(ages)), USUAL_M_PER_YEAR)


def _before_spawning(inputs: Inputs, share: Q, years: range, ages: range) -> Array:
    if inputs.offers(share):
        return aligned(inputs.read(share), share.value, years, ages)
    inputs.note(share, "not given: 0 assumed")
    return np.zeros((len(years), len(ages)))


def _from_catch(inputs: Inputs, catch: Series, m: Array, years: range, ages: range) -> tuple[Array, Array]:
    options = inputs.options
    if not options.terminal_f:
        raise InputError(
            f"{inputs.path}: has no fitted numbers and F. Give them with --numbers and --fishing, "
            f"or give the F in {years[-1]} with --terminal-f to run cohort analysis"
        )
    terminal_f = rates_by_year_and_age(options.terminal_f, "--terminal-f", years[-1:], ages)[years[-1]]
    caught, natural = (
        {year: dict(zip(ages, row, strict=True)) for year, row in zip(years, table.tolist(), strict=True)}
        for table in (catch.table(years, ages), m)
    )
    try:
        result = cohort_analysis(caught, natural, terminal_f, plus_group=options.plus_group, balanced=True)
    except InputError as error:
        raise InputError(f"{catch.source}: {error}") from None
    for quantity in (Q.NUMBERS, Q.FISHING):
        inputs.note(quantity, f"Pope's cohort analysis, --terminal-f {options.terminal_f}")
    return _array(result.numbers), _array(result.f)


def _array(by_year: dict[int, dict[int, float]]) -> Array:
    return np.array([list(by_age.values()) for by_age in by_year.values()])


def _check_magnitudes(inputs: Inputs, stock: Assessment, catch: Series | None) -> None:
    if stock.numbers_millions.max() > 1e12 or stock.f.max() > 100:
        raise InputError(f"{inputs.path}: gives impossible numbers or F. Check the units, M and --terminal-f")
    check_biomass(1000 * (stock.numbers_millions * stock.january_weight_kg).sum(axis=1))
    if (weightless := (stock.maturity > 0) & (stock.spawning_weight_kg == 0)).any():
        row, column = np.argwhere(weightless)[0]
        warn(f"some spawners weigh 0, first at age {stock.ages[column]} in {stock.years[row]}")
    if not catch:
        return
    reported = np.nan_to_num(catch.table(stock.years, stock.ages))
    z = np.maximum(stock.f + stock.m, 1e-12)
    caught = stock.numbers_millions * stock.f / z * -np.expm1(-z)
    check_agreement(caught, reported, "the fitted numbers and F give {} times the catch at age")
    with suppress(InputError):  # the total serves only this check, so a fault in it stops nothing
        if (total := inputs.get(Q.TOTAL_CATCH)) and not total.ages:
            summed_t = 1000 * (reported * stock.catch_weight_kg).sum(axis=1)
            total_t = np.nan_to_num(total.table(stock.years, [0])[:, 0])
            check_agreement(
                summed_t, total_t, "the catch at age times its weights is {} times the total catch"
            )
