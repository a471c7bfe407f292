"""What the classical time-series models share: prices and inputs as one series, refitted daily."""

from abc import abstractmethod
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.scaling import AsinhScaler
from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import weekday_of
from meritcast.products.day_ahead.wide import Wide

# A scaled forecast is clipped at this size, in case a recursion explodes.
_LARGEST_SCALED = 6


class SeriesSettings(ModelSettings):
    """The settings that ``SeriesModel`` explains."""

    window_days: Annotated[int, Search(28, 140, log=True)] = Field(70, ge=21)
    ar_order: Annotated[int, Search(1, 4)] = Field(2, ge=1, le=12)
    weekly: Annotated[bool, Search()] = True


class SeriesModel(Model):
    """A model of the prices as one long series, which it extends to the end of the delivery day.

    Prices and covariates are scaled by asinh. A covariate that is not known ahead enters lagged.

    Settings:
        window_days: How many days it learns from.
        ar_order: How many of the latest intervals enter, beside those of one and two days earlier.
        weekly: Whether the lags of a week earlier enter too.
    """

    min_days = 21
    is_slow = True

    @abstractmethod
    def _fit(self, prices: np.ndarray, inputs: np.ndarray) -> None:
        """Learn from scaled prices without gaps, and from a row of inputs for each price."""

    @abstractmethod
    def _extend(self, prices: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """Return the scaled prices, with forecasts in place of the NaN at their end."""

    def fit(self, history: Rows) -> Self:
        rows = history.until_last_price().recent(self.settings.window_days)
        wide = Wide(rows, self.product.clock)
        prices = wide["actual"].ravel()
        known = np.flatnonzero(~np.isnan(prices))
        prices = np.interp(np.arange(known[-1] + 1), known, prices[known])[:, None]
        self.prices_ = AsinhScaler().fit(prices)
        latest_days = [wide[name][..., 0] for name in self._windows()]
        inputs = self._inputs(latest_days, rows.days)
        self.inputs_ = AsinhScaler().fit(inputs)
        self._fit(self.prices_.transform(prices)[:, 0], self._scaled(inputs)[: len(prices)])
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        wide = Wide(rows, self.product.clock)
        # Each slot's latest known days are laid out as one series that ends with the delivery day.
        latest = wide["price.days"][0]
        age = wide["price.age"][0]
        slots, depth = latest.shape
        days_ago = np.arange(depth)[::-1, None]
        prices = np.take_along_axis(latest.T, np.maximum(days_ago - age, 0), axis=0)
        scaled = self.prices_.transform(prices.reshape(-1, 1).astype(float))[:, 0]
        is_unknown = days_ago < age
        scaled[is_unknown.ravel()] = np.nan

        oldest_first = [wide[name][0].T[::-1] for name in self._windows()]
        inputs = self._inputs(oldest_first, rows.days[0] - days_ago[:, 0])
        forecast = self._extend(scaled, self._scaled(inputs))[None, -slots:]
        forecast = np.clip(forecast, -_LARGEST_SCALED, _LARGEST_SCALED)
        return wide.to_rows(self.prices_.inverse_transform(forecast))

    def _ar_lags(self) -> list[int]:
        """Return the latest lags, and for each season its lag and the lag after that."""
        day = self.product.clock.slots_per_day
        seasons = [day, 2 * day]
        if self.settings.weekly:
            seasons.append(7 * day)
        lags = list(range(1, self.settings.ar_order + 1))
        for season in seasons:
            lags += [season, season + 1]
        return lags

    def _windows(self) -> list[str]:
        """Return the names of the features that hold each covariate's latest days."""
        return [f"{column}.days" for column in self.product.rules.covariates]

    def _inputs(self, columns: list[np.ndarray], days: np.ndarray) -> np.ndarray:
        """Return a row per interval, with ``columns`` shaped (days, slots), and two day types."""
        weekday = weekday_of(days)
        is_saturday = weekday == 5
        is_rest_day = (weekday == 6) | self.product.rules.is_holiday(days)
        slots = self.product.clock.slots_per_day
        flat = [column.ravel() for column in columns]
        flat += [np.repeat(is_saturday, slots), np.repeat(is_rest_day, slots)]
        return np.column_stack(flat).astype(float)

    def _scaled(self, inputs: np.ndarray) -> np.ndarray:
        """Return a constant, and each scaled input now and an hour earlier."""
        now = self.inputs_.transform(inputs)
        hour = self.product.clock.slots_in(1)
        earlier = np.vstack([now[:hour], now[:-hour]])
        return np.column_stack([np.ones(len(now)), now, earlier])
