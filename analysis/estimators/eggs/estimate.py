"""A cruise's daily and seasonal egg production."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.readers.text import quoted, warn
from analysis.estimators.eggs.method import Method
from analysis.estimators.eggs.production import (
    M2_PER_KM2,
    EggTotal,
    Stratum,
    sampled_stratum,
    season_days,
    spawned_per_day,
    stratified_total,
)
from analysis.estimators.eggs.stations import Cruise


@dataclass(frozen=True)
class Production:
    strata: dict[str, Stratum]
    daily: EggTotal
    daily_by_station_areas: float
    first_day: float
    last_day: float

    @property
    def midpoint_day(self) -> float:
        return (self.first_day + self.last_day) / 2


def daily_production(cruise: Cruise, method: Method) -> Production:
    """By strata if the cruise has them. If not, each station is weighted by its area in a single stratum."""
    spawned = spawned_per_day(cruise.stage1_per_m2, cruise.temperature_c, method)
    sampled = ~np.isnan(spawned)
    labels = np.full(len(spawned), "all") if cruise.strata is None else cruise.strata
    strata = {}
    by_areas = 0.0
    for name in sorted(set(labels.tolist())):
        area_km2 = float(cruise.area_km2[labels == name].sum())
        rows = (labels == name) & sampled
        if rows.sum() < 2:
            what = "the cruise" if cruise.strata is None else f"stratum {quoted(name)}"
            advice = "" if cruise.strata is None else ". Join it to another"
            count = "one" if rows.any() else "no"
            raise InputError(
                f"{cruise.place}: {what} has {count} sampled station, and a variance needs two{advice}."
            )
        weighted = spawned[rows] * cruise.area_km2[rows] / cruise.area_km2[rows].mean()
        by_areas += float(weighted.mean()) * area_km2 * M2_PER_KM2
        values = weighted if cruise.strata is None else spawned[rows]
        strata[name] = sampled_stratum(area_km2, values, method.square_root)
    daily = stratified_total(list(strata.values()), method.published_variance)
    if daily.eggs == 0:
        raise InputError(f"{cruise.place}: no station has stage-1 eggs, so there is no spawning to measure.")
    days = cruise.days[sampled]
    return Production(strata, daily, by_areas, float(days.min()), float(days.max()))


def season_production(production: Production, method: Method) -> EggTotal:
    """The variance is that of sampling alone: the date and width of the peak are taken as known."""
    days = season_days(production.midpoint_day, method)
    daily = production.daily
    return replace(daily, eggs=daily.eggs * days, variance=daily.variance * days**2)


def summary(cruise: Cruise, method: Method) -> dict[str, Any]:
    """A cruise's daily and seasonal egg production with 95% limits, and its strata, as `scomber eggs` reports them."""
    production = daily_production(cruise, method)
    _check_timing(cruise, production, method)
    daily, season = production.daily, season_production(production, method)
    return {
        "cruise": cruise.name,
        "stations": sum(stratum.stations for stratum in production.strata.values()),
        "area_km2": float(cruise.area_km2.sum()),
        "midpoint_day": production.midpoint_day,
        "days_after_peak": production.midpoint_day - method.peak_day,
        "daily_eggs": daily.eggs,
        "daily_lower": daily.interval[0],
        "daily_upper": daily.interval[1],
        "daily_variance": daily.variance,
        "cv": daily.cv,
        "daily_by_station_areas": production.daily_by_station_areas,
        "season_eggs": season.eggs,
        "season_lower": season.interval[0],
        "season_upper": season.interval[1],
        "strata": [
            {
                "stratum": name,
                "area_km2": stratum.area_km2,
                "stations": stratum.stations,
                "eggs_per_m2_per_day": stratum.mean_per_m2,
                "standard_error": stratum.variance_of_mean**0.5,
            }
            for name, stratum in production.strata.items()
        ],
    }


def _check_timing(cruise: Cruise, production: Production, method: Method) -> None:
    away = abs(production.midpoint_day - method.peak_day)
    timing = (
        f"{cruise.place}: its middle, day {production.midpoint_day:g}, is {away:.0f} days "
        f"from the peak of spawning (day {method.peak_day:g})"
    )
    if away > 4 * method.sd_days:
        raise InputError(f"{timing}, outside the season. Give this stock's --peak-day and --sd-days.")
    if away > 1.5 * method.sd_days:
        change = np.expm1(away / method.sd_days**2)
        message = f"{timing}. Each day's error in that peak changes the season's eggs by about {change:.0%}."
        warn(message)
    if (length := production.last_day - production.first_day) > 3 * method.sd_days:
        message = f"{cruise.place}: lasts {length:g} days, too long to stand for its middle day. Split it."
        warn(message)
