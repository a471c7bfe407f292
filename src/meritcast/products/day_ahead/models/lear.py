"""LEAR, the lasso-estimated autoregression of Lago, Marcjasz, De Schutter and Weron (2021)."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.lasso import LassoAIC
from meritcast.estimators.scaling import AsinhScaler
from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.columns import choose, summed
from meritcast.products.day_ahead.wide import Wide

_LAGS = {
    "short": ("d1", "w1"),
    "standard": ("d1", "d2", "d3", "w1"),
    "long": ("d1", "d2", "d3", "week", "w1", "w2"),
}
_COVARIATE_LAGS = ("d0", "d1", "w1")
# The covariates are chosen anew once in this many days.
_CHOICE_DAYS = 91


class LearSettings(ModelSettings):
    """The settings that ``Lear`` explains."""

    lags: Annotated[Literal["short", "standard", "long"], Search()] = "standard"
    input_lags: Annotated[bool, Search()] = True
    windows: tuple[Annotated[int, Field(ge=14)], ...] = Field((56, 84, 1092, 1456), min_length=1)


class Lear(Model):
    """A lasso per interval of the day, refitted daily on several windows and averaged.

    The inputs are the weekday and whole days of prices and covariates.

    Undoing the asinh turns a small miss into a huge one. So, unlike in the paper, each window's
    forecast is held within the prices that the window has had at that time of day.

    Settings:
        lags: The days of prices that enter. "short" has those 1 and 7 days back, "standard" adds
            those 2 and 3 days back, and "long" adds the last week's mean and the day 14 days back.
        input_lags: Whether each covariate enters for the delivery day and for 1 and 7 days back,
            as far as it is known. Otherwise only the newest of those days enters.
        windows: The length of each window, in days. A window longer than the history takes all
            of the history.
    """

    Settings = LearSettings
    min_days = 21
    _chosen_until = None  # The day before which the data lay that chose the covariates.

    def fit(self, history: Rows) -> Self:
        windows = self.settings.windows
        self._choose_columns(history)
        wide = Wide(history.until_last_price().recent(max(windows) + 1), self.product.clock)
        usable, prices = wide.targets()
        inputs = self.inputs(wide)[usable]
        weekdays = wide.weekdays()[usable]
        lengths = [min(window, len(prices)) for window in windows]
        # Refitting the lassos of the last fit is quicker than starting anew.
        earlier_lassos = iter([lasso for _, _, lasso in getattr(self, "fits_", [])])
        self.fits_, self.shares_, self.ranges_ = [], [], []
        for length in sorted(set(lengths)):
            x, y = inputs[-length:], prices[-length:]
            x_scaler, y_scaler = AsinhScaler().fit(x), AsinhScaler().fit(y)
            design = np.hstack([x_scaler.transform(x), weekdays[-length:]])
            lasso = next(earlier_lassos, LassoAIC()).fit(design, y_scaler.transform(y))
            self.fits_.append((x_scaler, y_scaler, lasso))
            self.shares_.append(lengths.count(length))
            self.ranges_.append((y.min(axis=0), y.max(axis=0)))
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        wide = Wide(rows, self.product.clock)
        x = self.inputs(wide)
        weekdays = wide.weekdays()
        forecasts = []
        for (x_scaler, y_scaler, lasso), (low, high) in zip(self.fits_, self.ranges_, strict=True):
            scaled = lasso.predict(np.hstack([x_scaler.transform(x), weekdays]))
            forecasts.append(np.clip(y_scaler.inverse_transform(scaled), low, high))
        return wide.to_rows(np.average(forecasts, axis=0, weights=self.shares_))

    def inputs(self, wide: Wide) -> np.ndarray:
        """Return each day's prices and covariates in hourly means, unscaled, as one row."""
        wide = wide.plus(summed(wide.rows, self.columns_, _COVARIATE_LAGS))
        names = [f"price.{lag}" for lag in _LAGS[self.settings.lags]]
        for column in self.columns_:
            wanted = [f"{column}.{lag}" for lag in _COVARIATE_LAGS]
            known = [name for name in wanted if name in wide.rows.columns]
            names += known if self.settings.input_lags else known[:1]
        return np.hstack([wide.hourly(wide[name]) for name in names])

    def _choose_columns(self, history: Rows) -> None:
        """Choose the covariates on the days before a fixed date.

        The choice then stands until the next such date, and each fit can start from the one before.
        """
        first, last = history["day"][0], history["day"][-1]
        until = last // _CHOICE_DAYS * _CHOICE_DAYS
        if until < first + _CHOICE_DAYS:  # A short history is used in full.
            until = last + 1
        if until == self._chosen_until:
            return
        rows = history.history(until) if until <= last else history
        self.columns_ = choose(rows, self.product.rules)
        self._chosen_until = until


MODEL = Lear
