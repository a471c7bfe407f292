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
_CHOICE_DAYS = 91


class LearSettings(ModelSettings):
    lags: Annotated[Literal["short", "standard", "long"], Search()] = "standard"
    input_lags: Annotated[bool, Search()] = True
    windows: tuple[Annotated[int, Field(ge=14)], ...] = Field((56, 84, 1092, 1456), min_length=1)


class Lear(Model):
    """A lasso per interval of the day, refitted daily on each of ``windows`` and averaged.

    The inputs are whole days: prices 1, 2, 3 and 7 days back, each other column on days 0, -1 and
    -7 as far as it is known, and the weekday. A window longer than the history takes all of it.

    Undoing the asinh turns a small miss into a huge one. So, unlike the paper's, each window's
    forecast is held within the prices that the window has had at that time of day.
    """

    Settings = LearSettings
    min_days = 21
    _chosen_until = None

    def fit(self, history: Rows) -> Self:
        windows = self.settings.windows
        self._choose_columns(history)
        wide = Wide(history.until_last_price().recent(max(windows) + 1), self.product.clock)
        usable, prices = wide.targets()
        inputs, weekdays = self.inputs(wide)[usable], wide.weekdays()[usable]
        lengths = [min(window, len(prices)) for window in windows]
        earlier = iter([lasso for *_, lasso in getattr(self, "fits_", [])])
        self.fits_, self.shares_, self.ranges_ = [], [], []
        for length in sorted(set(lengths)):
            x, y = inputs[-length:], prices[-length:]
            x_scaler, y_scaler = AsinhScaler().fit(x), AsinhScaler().fit(y)
            design = np.hstack([x_scaler.transform(x), weekdays[-length:]])
            lasso = next(earlier, LassoAIC()).fit(design, y_scaler.transform(y))
            self.fits_.append((x_scaler, y_scaler, lasso))
            self.shares_.append(lengths.count(length))
            self.ranges_.append((y.min(axis=0), y.max(axis=0)))
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        wide = Wide(rows, self.product.clock)
        x, weekdays = self.inputs(wide), wide.weekdays()
        each = [
            y_scaler.inverse_transform(lasso.predict(np.hstack([x_scaler.transform(x), weekdays])))
            for x_scaler, y_scaler, lasso in self.fits_
        ]
        held = [np.clip(prices, *ends) for prices, ends in zip(each, self.ranges_, strict=True)]
        return wide.to_rows(np.average(held, 0, self.shares_))

    def _choose_columns(self, history: Rows) -> None:
        """Choose on the days up to a fixed date, so that the fits until the next start warm."""
        until = history["day"][-1] // _CHOICE_DAYS * _CHOICE_DAYS
        if until < history["day"][0] + _CHOICE_DAYS:
            until = history["day"][-1] + 1
        if until != self._chosen_until:
            rows = history.history(until) if until <= history["day"][-1] else history
            self.columns_, self._chosen_until = choose(rows, self.product.rules), until

    def inputs(self, wide: Wide) -> np.ndarray:
        wide = wide.plus(summed(wide.rows, self.columns_, ("d0", "d1", "w1")))
        names = [f"price.{lag}" for lag in _LAGS[self.settings.lags]]
        for column in self.columns_:
            known = [
                n for lag in ("d0", "d1", "w1") if (n := f"{column}.{lag}") in wide.rows.columns
            ]
            names += known if self.settings.input_lags else known[:1]
        return np.hstack([wide.hourly(wide[name]) for name in names])


MODEL = Lear
