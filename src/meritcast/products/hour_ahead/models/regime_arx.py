"""The regime-switching ARX model of Wu, Liu, Huang and Forbes, for Alberta's pool price."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.linear import regress
from meritcast.estimators.regimes import CALM, UP, Regimes, jump_symbols
from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import month_of
from meritcast.products.hour_ahead.features import demand, operator, operator_column

# The quantiles of this many days set the edges between the groups of prices.
_REFERENCE_DAYS = 728
# The three upper edges leave these shares of the prices that lie above `high_edge`.
_SHARES_ABOVE = (1, 0.4, 0.2)
# A training window needs this many hours. A window around the month a year earlier also needs this
# many upward jumps, and grows by up to this many months to either side to get them.
_FEWEST_HOURS = 14 * 24
_FEWEST_JUMPS = 2
_MOST_MONTHS_AROUND = 5


class RegimeSettings(ModelSettings):
    """The settings that ``RegimeArx`` explains."""

    window: Annotated[Literal["year_earlier", "latest"], Search()] = "latest"
    months: Annotated[int, Search(1, 24, log=True)] = Field(12, ge=1)
    low_edge: Annotated[float, Search(0.2, 0.7)] = Field(0.4, gt=0, lt=1)
    high_edge: Annotated[float, Search(0.75, 0.96)] = Field(0.9, gt=0, lt=1)
    edges: tuple[float, ...] | None = None
    jump: Annotated[int, Search(1, 3)] = Field(3, ge=1)
    knee: Annotated[float, Search(0.3, 0.9)] = Field(0.7, gt=0, lt=1)
    knee_mw: float | None = None
    bump_hours: Annotated[float, Search(0.5, 5)] = Field(2, gt=0)
    price_order: Annotated[int, Search(1, 4)] = Field(2, ge=1, le=6)
    input_order: Annotated[int, Search(1, 3)] = Field(2, ge=1, le=3)
    shrinkage_hours: float = Field(24, gt=0)
    refit_days: int = Field(364, ge=1)


class RegimeArx(Model):
    """A linear model per hidden regime, weighted by each regime's chance in the coming hour.

    Prices fall into five groups, and the regimes are learnt from the jumps between those groups.
    Smoothed probabilities weight the fits, and only filtered probabilities enter a forecast.

    The paper forecasts the regimes' weighted mean, as this model does under ``loss: rmse``. Under
    ``loss: mae``, the forecast is the regimes' weighted median.

    Settings:
        window: Whether it learns from the "latest" months, or from the same month a "year_earlier".
        months: How many months the "latest" window has.
        low_edge: The quantile of the prices that is the lowest edge between two groups.
        high_edge: The quantile that is the second edge. The two edges above it leave 40% and 20% of
            the prices that lie above this one.
        edges: The edges as prices, in place of those quantiles.
        jump: How many edges the price must cross in one hour to have jumped.
        knee: The quantile of the demand above which demand enters the regressions.
        knee_mw: That demand in MW, in place of the quantile.
        bump_hours: The width of the bump that each training day puts on its dearest hour.
        price_order: How many of the latest prices enter.
        input_order: How many lags of the demand and of the operator's price enter.
        shrinkage_hours: The spike regimes hold few hours, so each regime's fit is shrunk towards
            the fit on all hours, which weighs like this many hours.
        refit_days: How many days lie between two fits. It also refits on the first of each month.
    """

    Settings = RegimeSettings
    extras = ("regime_calm", "regime_up", "regime_down")
    min_days = 14
    refits_monthly = True

    def fit(self, history: Rows) -> Self:
        settings = self.settings
        days = max(_REFERENCE_DAYS, 31 * settings.months)
        known = history.until_last_price().recent(days).scored()
        self.edges_ = self._edges(known.recent(_REFERENCE_DAYS)["actual"])
        rows = self._window(known, history["day"][-1] + 1)
        self.regimes_ = Regimes(self.seed).fit(self._symbols(rows))
        self.knee_ = self._knee(rows)
        self.bump_ = _bump(rows, settings.bump_hours)
        x = self._regressors(rows, self._chances(rows))
        absolute = self.product.params.loss == "mae"
        coefs = [
            regress(x, rows["actual"], weight, absolute, settings.shrinkage_hours)
            for weight in self.regimes_.smoothed.T
        ]
        self.coef_ = np.array(coefs)
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        """Return the forecast, followed by a column for each regime's chance."""
        chances = self._chances(rows)
        by_regime = self._regressors(rows, chances) @ self.coef_.T
        if self.product.params.loss == "rmse":
            forecast = (chances * by_regime).sum(axis=1)
        else:
            forecast = _weighted_median(by_regime, chances)
        return np.column_stack([forecast, chances])

    @property
    def _jump(self) -> int:
        """The edges that a jump crosses. If there are fewer than ``jump``, it crosses them all."""
        return min(self.settings.jump, len(self.edges_))

    def _edges(self, prices: np.ndarray) -> np.ndarray:
        settings = self.settings
        if settings.edges:
            return np.sort(settings.edges)
        upper_levels = [1 - (1 - settings.high_edge) * share for share in _SHARES_ABOVE]
        return np.sort(np.quantile(prices, [settings.low_edge, *upper_levels]))

    def _knee(self, rows: Rows) -> float:
        """Return the demand above which demand counts. Without any demand, it is infinite."""
        if self.settings.knee_mw:
            return self.settings.knee_mw
        load = demand(rows, ("load_forecast", "load"), 1)
        if load is None or np.isnan(load).all():
            return np.inf
        return np.quantile(load[~np.isnan(load)], self.settings.knee)

    def _window(self, rows: Rows, day: int) -> Rows:
        """Return the training hours for forecasts from ``day`` on.

        The month a year earlier is widened until it has spikes. If that fails, the latest months
        are used.
        """
        age_months = month_of(day) - month_of(rows["day"])
        if self.settings.window == "year_earlier":
            jumps = self._symbols(rows) == UP
            for reach in range(_MOST_MONTHS_AROUND + 1):
                inside = np.abs(age_months - 12) <= reach
                if inside.sum() >= _FEWEST_HOURS and jumps[inside].sum() >= _FEWEST_JUMPS:
                    return rows.take(inside)
        months_for_enough_hours = age_months[-_FEWEST_HOURS:][0]
        return rows.take(age_months <= max(self.settings.months, months_for_enough_hours))

    def _symbols(self, rows: Rows) -> np.ndarray:
        """Return whether each row's actual price jumped up or down from the latest known price."""
        return jump_symbols(rows.matrix(["price.h1", "actual"]), self.edges_, self._jump)[:, 0]

    def _chances(self, rows: Rows) -> np.ndarray:
        """Return each regime's chance in the hour to forecast, from the jumps of the last day."""
        symbols = jump_symbols(rows["price.hours"][:, ::-1], self.edges_, self._jump)
        return self.regimes_.predict_proba(symbols)

    def _regressors(self, rows: Rows, chances: np.ndarray) -> np.ndarray:
        bump = self.bump_[rows["slot"]]
        columns = [np.ones(len(rows)), bump, bump * (1 - chances[:, CALM])]
        columns += [rows[f"price.h{lag + 1}"] for lag in range(self.settings.price_order)]
        for lag in range(self.settings.input_order):
            if operator_column(self.product.rules):
                columns.append(operator(rows, lag))
            for load in (demand(rows, ("load_forecast",), lag), demand(rows, ("load",), lag + 1)):
                if load is not None:
                    columns.append(np.fmax(load - self.knee_, 0))
        return np.column_stack(columns)


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return each row's lowest value that has at least half of the weight at or below it."""
    is_at_or_below = values[:, None, :] <= values[:, :, None]
    weight_at_or_below = (is_at_or_below * weights[:, None, :]).sum(axis=2)
    return np.where(weight_at_or_below >= 0.5, values, np.inf).min(axis=1)


def _bump(rows: Rows, width: float) -> np.ndarray:
    """Return per hour of the day the mean of Gaussian bumps on each training day's dearest hour."""
    by_day_and_price = np.lexsort((rows["actual"], rows["day"]))
    day_ends = np.searchsorted(rows["day"], rows.days, side="right") - 1
    dearest_hours = rows["slot"][by_day_and_price[day_ends]]
    hours_apart = (np.arange(24)[:, None] - dearest_hours + 12) % 24 - 12
    return np.exp(-0.5 * (hours_apart / width) ** 2).mean(axis=1)


MODEL = RegimeArx
