"""The tables of a fit: parameters, observed against fitted, and skill on years left out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from abm.processes.inputs import Floats, Ints
from analysis.experiments.fitting.estimation import Fit, curvature
from analysis.experiments.fitting.likelihood import inverse_link
from analysis.experiments.fitting.observations import Series
from analysis.experiments.fitting.problem import Problem

_AT_BOUND = 1e-3  # of the range
_VALUES = ["observed", "fitted", "left_out", "baseline"]


def parameter_table(
    problem: Problem, start: Floats, fit: Fit, draws: pd.DataFrame | None = None
) -> pd.DataFrame:
    """A row for each key. The 95% intervals are the draws' percentiles or, without draws, from the fit's curvature."""
    position = fit.position[: len(problem.parameters)]
    margin, undetermined, _ = curvature(problem, fit)
    at_bound = np.minimum(position, 1 - position) < _AT_BOUND
    if draws is None:
        ends = [
            list(problem.values(np.clip(position + side * np.nan_to_num(margin), 0, 1)).values())
            for side in (-1, 1)
        ]
        low, high = np.where(at_bound | undetermined | np.isnan(margin), np.nan, ends)
    else:
        # These percentiles cover 95% of further draws, however few there are.
        low, high = np.where(
            undetermined, np.nan, np.quantile(draws, [0.025, 0.975], axis=0, method="weibull")
        )
    values = problem.values(position)
    return pd.DataFrame(
        {
            "key": list(values),
            "started_at": np.array(list(problem.values(start).values()), float),
            "fitted": np.array(list(values.values()), float),
            "low": low,
            "high": high,
            "at_bound": at_bound,
            "undetermined": undetermined,
            "sum_of_squares": fit.deviance,
            "converged": fit.converged,
        }
    )


def fit_table(problem: Problem, fit: Fit, folds: Sequence[tuple[Ints, Floats]]) -> pd.DataFrame:
    """A row for each observation. `folds` has each block of years, with the link values of the fit without it."""
    likelihood, parts = problem.likelihood, []
    residuals, log_scales = (
        likelihood.residuals(fit.eta),
        problem.scale_design @ fit.position[len(problem.parameters) :],
    )
    for series, span in zip(problem.observed, likelihood.spans, strict=True):
        rows = series.rows.assign(
            series=series.name,
            fitted=inverse_link(series, fit.eta[span]),
            residual=residuals[span],
            scale=np.exp(log_scales[span]),
            left_out=np.nan,
            baseline=np.nan,
        )
        for years, eta in folds:
            out = rows["year"].isin(years)
            if not out.all():
                rows.loc[out, "left_out"] = inverse_link(series, eta[span])[out]
                rows.loc[out, "baseline"] = _mean_of_other_years(rows, out)[out]
        parts.append(rows)
    table = pd.concat(parts, ignore_index=True)
    first = ["series", "year", "age", "observed", "fitted", "residual", "scale", "left_out", "baseline"]
    return table.reindex(columns=[*first, *(name for name in table if name not in first)]).astype(
        {"age": "Int64"}
    )


def _mean_of_other_years(rows: pd.DataFrame, out: "pd.Series[bool]") -> "pd.Series[float]":
    """For each row, the mean of its age, length class or predator over the years that are not `out`."""
    weight = rows.get("sample_size", 1.0) * ~out
    by = [
        rows[name] for name in ("age", "length_cm", "predator", "first_month", "last_month") if name in rows
    ]
    sums = (
        pd.DataFrame({"total": weight * rows["observed"], "weight": weight})
        .groupby(by or 0 * rows["year"])
        .transform("sum")
    )
    return sums["total"] / sums["weight"]


def yearly_values(series: Series, fit: pd.DataFrame) -> pd.DataFrame:
    """A series' rows of the fit table, with a `group` for each line of a figure. A length composition is reduced to
    each year's mean length.
    """
    rows = fit[fit["series"] == series.name]
    if series.quantity == "length_composition":
        middle = rows["length_cm"] + series.keys.bin_cm / 2
        means = rows[_VALUES].mul(middle, axis=0).groupby(rows["year"]).sum(min_count=1)
        return means.assign(
            sample_size=rows.groupby("year")["sample_size"].first(), group="mean length"
        ).reset_index()
    if series.quantity == "prey_numbers":
        spans = rows[["predator", "first_month", "last_month"]].itertuples(index=False)
        return rows.assign(group=[f"{name}, months {first:.0f}-{last:.0f}" for name, first, last in spans])
    return rows.assign(group=[f"age {age}" for age in rows["age"]] if "age" in series.rows else "all")


def skill_table(problem: Problem, fit: pd.DataFrame) -> pd.DataFrame:
    """Errors in each series' own unit, for the whole series and for each group. Samples count by their size."""
    found = []
    for series in problem.observed:
        values = yearly_values(series, fit)
        groups = list(values.groupby("group", sort=False))
        for group, rows in [("all", values), *groups] if len(groups) > 1 else groups:
            found.append({"series": series.name, "group": group, "unit": series.unit} | skill(rows))
    return pd.DataFrame(found)


def skill(rows: pd.DataFrame) -> dict[str, float]:
    """The root mean square errors of these rows of the fit table, and the mean of fitted less observed."""
    weight = rows["sample_size"].fillna(1) if "sample_size" in rows else pd.Series(1.0, rows.index)
    errors = rows[_VALUES[1:]].sub(rows["observed"], axis=0)
    # The fit and the baseline are judged on the same years left out.
    errors.loc[errors.isna().any(axis=1), ["left_out", "baseline"]] = np.nan
    weights = errors.notna().mul(weight, axis=0)
    rmse, bias = (
        ((errors**2 * weights).sum() / weights.sum()) ** 0.5,
        (errors * weights).sum() / weights.sum(),
    )
    return {
        "values": len(rows),
        "bias": bias["fitted"],
        "rmse": rmse["fitted"],
        "bias_left_out": bias["left_out"],
        "rmse_left_out": rmse["left_out"],
        "rmse_baseline": rmse["baseline"],
    }
