"""The two-stage method of Zhou, Tesfatsion and Liu: paths of demand, mapped to price."""

from datetime import date
from functools import partial
from itertools import product
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from meritcast.common.config import mistake
from meritcast.common.errors import InputError
from meritcast.estimators.arma import Arma
from meritcast.forecasting.drivers import assumed_columns
from meritcast.forecasting.model import Search
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import date_of, day_of
from meritcast.market.rules import Rules
from meritcast.products.scenarios.matching import TunedTolerances, matching
from meritcast.products.scenarios.sampler import DailyPaths, Sampler, weekday_means
from meritcast.scoring.paths import statistics

# The fewest days from which a season is learnt.
_FEWEST_DAYS = 28
# An occurrence of a season counts as whole if it has this share of the days of the longest one.
_WHOLE_SHARE = 0.8
# Residuals count as white noise if their Ljung-Box p-value is at least this.
_WHITE_P_VALUE = 0.05
_FOLDS = 4


class ArmaMomentsSettings(TunedTolerances):
    """The settings that ``ArmaMoments`` explains."""

    seasons: tuple[str, ...] = Field(("03-15", "05-25", "09-25", "11-15"), min_length=1)
    most_ar: Annotated[int, Search(1, 3)] = Field(3, ge=1, le=6)
    most_ma: Annotated[int, Search(0, 2)] = Field(1, ge=0, le=3)
    degree: Annotated[Literal["validated", 1, 2], Search()] = "validated"

    @field_validator("seasons")
    @classmethod
    def _dates(cls, starts: tuple[str, ...]) -> tuple[str, ...]:
        try:
            dates = {date.fromisoformat(f"2001-{start}") for start in starts}  # No leap year.
        except ValueError:
            raise mistake('list the first day of each season, like ["03-15", "09-25"].') from None
        return tuple(f"{first:%m-%d}" for first in sorted(dates))


class ArmaMoments(Sampler):
    """Per season, an ARMA model of demand, and a polynomial from demand to price.

    Outages are added to the demand where that validates better. Of the ARMA model's paths, only
    those are kept whose moments match the real season's.

    Each season is learnt from its latest whole occurrence. The weekly pattern is a mean per
    weekday, which is what a seasonal difference with the paper's nearly cancelling moving average
    comes to.

    Settings:
        seasons: The first day of each season, as month and day.
        most_ar: The highest order of autoregression that is tried.
        most_ma: The highest order of moving average that is tried.
        degree: The degree of the polynomial. "validated" picks 1 or 2 by cross-validation.
        mean_tolerance: How far a path's mean may lie from the season's, in standard deviations.
        deviation_tolerance: The same for the path's standard deviation.
        skewness_tolerance: How far a path's skewness may lie from the season's.
        kurtosis_tolerance: How far a path's kurtosis may lie from the season's.
        window_days: How many days it learns from.
    """

    Settings = ArmaMomentsSettings
    is_slow = True
    follows_base = True

    @classmethod
    def missing_columns(cls, rules: Rules, settings: Any) -> str | None:
        return None if "load" in assumed_columns(rules) else "load or load_forecast"

    def _fit(self, days: Rows, alone: bool) -> None:
        self.alone_ = alone
        days = days.take(~np.isnan(days["actual.load"]))
        if len(days) < _FEWEST_DAYS:
            raise InputError(
                f"arma_moments needs {_FEWEST_DAYS} days with price and load, not {len(days)}."
            )
        if alone:
            self.seasons_ = [self._fit_season(days)]
            return
        self.seasons_ = [
            self._fit_season(self._latest_occurrence(days, number))
            for number in range(len(self.settings.seasons))
        ]

    def _latest_occurrence(self, days: Rows, number: int) -> Rows:
        """Return a season's latest whole occurrence or, if it has none, the latest twelve weeks."""
        season, first_day = self._season(days["date"])
        occurrences = [first_day == start for start in np.unique(first_day[season == number])]
        longest = max((is_inside.sum() for is_inside in occurrences), default=0)
        for is_inside in reversed(occurrences):
            if is_inside.sum() >= max(_WHOLE_SHARE * longest, _FEWEST_DAYS):
                return days.take(is_inside)
        return days.take(slice(-3 * _FEWEST_DAYS, None))

    def _fit_season(self, days: Rows) -> dict[str, Any]:
        """Return a season's model of its driver, and the polynomial from driver to price."""
        driver, degree = self._choose_driver(days)
        weekly = weekday_means(driver, days["weekday"])
        moments = statistics(driver)
        mean, scale = _mean_and_scale(moments)
        return {
            "weekly": weekly,
            "moments": moments,
            "arma": self._identify((driver - weekly[days["weekday"]]) / scale),
            "curve": _polynomial((driver - mean) / scale, days["actual"], degree),
            "length": len(days),
        }

    def _choose_driver(self, days: Rows) -> tuple[np.ndarray, int]:
        """Return the demand, with or without outages, and the degree that explain prices best."""
        load = days["actual.load"]
        drivers = [load]
        if "actual.outages" in days.columns:
            outages = pd.Series(days["actual.outages"]).ffill().bfill().fillna(0)
            drivers.append(load + outages.to_numpy())
        degrees = (1, 2) if self.settings.degree == "validated" else (self.settings.degree,)
        options = list(product(drivers, degrees))
        errors = [_validation_error(driver, degree, days["actual"]) for driver, degree in options]
        return options[errors.index(min(errors))]

    def _identify(self, series: np.ndarray) -> Arma:
        """Return the model of least AIC, from those with white residuals if there are any."""
        ar_orders = range(1, self.settings.most_ar + 1)
        ma_orders = range(self.settings.most_ma + 1)
        fits, ranks = [], []
        for ar_order, weekly_lag, ma_order in product(ar_orders, ([], [7]), ma_orders):
            ar_lags = [*range(1, ar_order + 1), *weekly_lag]
            fit = Arma(ar_lags, list(range(1, ma_order + 1))).fit(series)
            aic, p_value = fit.diagnose(series, skip=7)
            fits.append(fit)
            ranks.append((p_value < _WHITE_P_VALUE, aic))
        return fits[ranks.index(min(ranks))]

    def _draw(self, rows: Rows, count: int, random: np.random.Generator) -> DailyPaths:
        if self.alone_:
            season = first_day = np.zeros(len(rows), int)
        else:
            season, first_day = self._season(rows["date"])
        price = np.empty((count, len(rows)))
        demand = np.empty((count, len(rows)))
        for start in np.unique(first_day):
            inside = np.flatnonzero(first_day == start)
            fit = self.seasons_[season[inside[0]]]
            # The test is on a whole season, also where only a part of the season is asked for.
            weekdays = rows["weekday"][inside]
            further_days = max(fit["length"] - len(inside), 0)
            weekdays = np.append(weekdays, (weekdays[-1] + 1 + np.arange(further_days)) % 7)
            fan = partial(_fan, fit, weekdays, random)
            (paths,) = matching(fan, fit["moments"], self.settings, count)
            demand[:, inside] = paths[:, : len(inside)]
            mean, scale = _mean_and_scale(fit["moments"])
            price[:, inside] = np.polyval(fit["curve"], (demand[:, inside] - mean) / scale)
        return DailyPaths(price, demand)

    def _season(self, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the number of each date's season, and the day on which that season began."""
        seasons = self.settings.seasons
        starts = []
        for year in range(date_of(dates[0]).year - 1, date_of(dates[-1]).year + 1):
            starts += [day_of(date.fromisoformat(f"{year}-{start}")) for start in seasons]
        index = np.searchsorted(starts, dates, side="right") - 1
        return index % len(seasons), np.array(starts)[index]


def _mean_and_scale(moments: np.ndarray) -> tuple[float, float]:
    """Return the mean, and the standard deviation or 1 if that is zero, from ``statistics``."""
    mean, deviation = moments[:2]
    return mean, deviation or 1


def _fan(
    fit: dict[str, Any], weekdays: np.ndarray, random: np.random.Generator, count: int
) -> tuple[np.ndarray]:
    """Draw ``count`` paths of a season's driver, over days that have these ``weekdays``."""
    _, scale = _mean_and_scale(fit["moments"])
    paths = scale * fit["arma"].simulate(random, count, len(weekdays)) + fit["weekly"][weekdays]
    return (paths,)


def _polynomial(x: np.ndarray, y: np.ndarray, degree: int) -> np.ndarray:
    return np.linalg.lstsq(np.vander(x, degree + 1), y)[0]


def _validation_error(driver: np.ndarray, degree: int, prices: np.ndarray) -> float:
    """Return a polynomial's squared error, with each quarter of the season held out in turn."""
    x = (driver - driver.mean()) / (driver.std() or 1)
    fold = np.arange(len(driver)) * _FOLDS // len(driver)
    error = 0.0
    for number in range(_FOLDS):
        is_held_out = fold == number
        curve = _polynomial(x[~is_held_out], prices[~is_held_out], degree)
        error += ((np.polyval(curve, x[is_held_out]) - prices[is_held_out]) ** 2).sum()
    return error


MODEL = ArmaMoments
