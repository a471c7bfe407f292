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

_FEWEST_DAYS, _WHITE = 28, 0.05


class ArmaMomentsSettings(TunedTolerances):
    seasons: tuple[str, ...] = Field(
        ("03-15", "05-25", "09-25", "11-15"), min_length=1
    )  # first days
    most_ar: Annotated[int, Search(1, 3)] = Field(3, ge=1, le=6)
    most_ma: Annotated[int, Search(0, 2)] = Field(1, ge=0, le=3)
    degree: Annotated[Literal["validated", 1, 2], Search()] = "validated"

    @field_validator("seasons")
    @classmethod
    def _dates(cls, starts: tuple[str, ...]) -> tuple[str, ...]:
        try:
            return tuple(sorted({date.fromisoformat(f"2001-{s}").isoformat()[5:] for s in starts}))
        except ValueError:
            raise mistake('list the first day of each season, like ["03-15", "09-25"].') from None


class ArmaMoments(Sampler):
    """Per season: an ARMA model of demand plus outages, a fan of paths, and a polynomial to price.

    Each season is learnt from its latest occurrence. The weekly pattern is a mean per weekday,
    which is what a seasonal difference with the paper's nearly cancelling moving average comes to.
    """

    Settings = ArmaMomentsSettings
    is_slow = True
    follows_base = True

    @classmethod
    def missing_columns(cls, rules: Rules, settings: Any) -> str | None:
        return None if "load" in assumed_columns(rules) else "load or load_forecast"

    def _fit(self, days: Rows, alone: bool) -> None:
        days, self.alone_ = days.take(~np.isnan(days["actual.load"])), alone
        if len(days) < _FEWEST_DAYS:
            raise InputError(
                f"arma_moments needs {_FEWEST_DAYS} days with price and load, not {len(days)}."
            )
        season, first = self._season(days["date"])
        self.seasons_ = []
        for number in range(1 if alone else len(self.settings.seasons)):
            occurrences = [first == start for start in np.unique(first[season == number])]
            longest = max((own.sum() for own in occurrences), default=0)
            whole = [own for own in occurrences if own.sum() >= max(0.8 * longest, _FEWEST_DAYS)]
            latest = whole[-1] if whole else days["date"] >= days["date"][-3 * _FEWEST_DAYS :][0]
            self.seasons_.append(self._fit_season(days if alone else days.take(latest)))

    def _fit_season(self, days: Rows) -> dict[str, Any]:
        outages = pd.Series(days.columns.get("actual.outages", 0 * days["actual"])).ffill().bfill()
        drivers = [days["actual.load"], days["actual.load"] + outages.fillna(0).to_numpy()]
        degrees = (1, 2) if self.settings.degree == "validated" else (self.settings.degree,)
        options = list(product(drivers, degrees))
        driver, degree = min(
            options, key=lambda option: _validation_error(option[0], option[1], days["actual"])
        )
        weekly, moments = weekday_means(driver, days["weekday"]), statistics(driver)
        scale = moments[1] or 1
        arma = self._identify((driver - weekly[days["weekday"]]) / scale)
        curve = _polynomial((driver - moments[0]) / scale, days["actual"], degree)
        return {
            "weekly": weekly,
            "moments": moments,
            "arma": arma,
            "curve": curve,
            "length": len(days),
        }

    def _identify(self, series: np.ndarray) -> Arma:
        """Return the model of least AIC, from those with white residuals if there are any."""
        s = self.settings
        orders = product(range(1, s.most_ar + 1), ([], [7]), range(s.most_ma + 1))
        fits = [
            Arma([*range(1, p + 1), *week], list(range(1, q + 1))).fit(series)
            for p, week, q in orders
        ]
        checks = [fit.diagnose(series, skip=7) for fit in fits]
        return fits[min(range(len(fits)), key=lambda k: (checks[k][1] < _WHITE, checks[k][0]))]

    def _draw(self, rows: Rows, count: int, random: np.random.Generator) -> DailyPaths:
        season, first = (0 * rows["date"],) * 2 if self.alone_ else self._season(rows["date"])
        price, demand = np.empty((2, count, len(rows)))
        for start in np.unique(first):
            own = np.flatnonzero(first == start)
            fit = self.seasons_[season[own[0]]]
            # The test is on a whole season, also where only a part of it is asked for.
            weekdays = rows["weekday"][own]
            more = (weekdays[-1] + 1 + np.arange(max(fit["length"] - len(own), 0))) % 7
            fan = partial(_fan, fit, np.append(weekdays, more), random)
            demand[:, own] = matching(fan, fit["moments"], self.settings, count)[0][:, : len(own)]
            mean, deviation = fit["moments"][:2]
            price[:, own] = np.polyval(fit["curve"], (demand[:, own] - mean) / (deviation or 1))
        return DailyPaths(price, demand)

    def _season(self, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each date's season, and the day on which that began."""
        years = range(date_of(dates[0]).year - 1, date_of(dates[-1]).year + 1)
        starts = [
            day_of(date.fromisoformat(f"{y}-{s}")) for y in years for s in self.settings.seasons
        ]
        index = np.searchsorted(starts, dates, side="right") - 1
        return index % len(self.settings.seasons), np.array(starts)[index]


def _fan(
    fit: dict[str, Any], weekdays: np.ndarray, random: np.random.Generator, count: int
) -> tuple[np.ndarray]:
    return (
        (fit["moments"][1] or 1) * fit["arma"].simulate(random, count, len(weekdays))
        + fit["weekly"][weekdays],
    )


def _polynomial(x: np.ndarray, y: np.ndarray, degree: int) -> np.ndarray:
    return np.linalg.lstsq(np.vander(x, degree + 1), y)[0]


def _validation_error(driver: np.ndarray, degree: int, prices: np.ndarray) -> float:
    """Return the squared error with each of four parts of the season held out in turn."""
    x, part, error = (
        (driver - driver.mean()) / (driver.std() or 1),
        np.arange(len(driver)) * 4 // len(driver),
        0.0,
    )
    for held in (part == k for k in range(4)):
        error += (
            (np.polyval(_polynomial(x[~held], prices[~held], degree), x[held]) - prices[held]) ** 2
        ).sum()
    return error


MODEL = ArmaMoments
