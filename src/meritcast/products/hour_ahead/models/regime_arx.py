"""The regime-switching ARX model of Wu, Liu, Huang and Forbes, for Alberta's pool price."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.linear import regress
from meritcast.estimators.regimes import CALM, UP, Regimes, jump_symbols
from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import month_of
from meritcast.products.hour_ahead.features import demand, operator

_REFERENCE_DAYS = 728  # whose quantiles set the price groups
_FEWEST_HOURS, _FEWEST_JUMPS, _WIDEST = 14 * 24, 2, 6


class RegimeSettings(ModelSettings):
    window: Annotated[Literal["year_earlier", "latest"], Search()] = "latest"
    months: Annotated[int, Search(1, 24, log=True)] = Field(12, ge=1)  # of the `latest` window
    # Five price groups. The two upper edges leave 40% and 20% of the prices above `high_edge`.
    low_edge: Annotated[float, Search(0.2, 0.7)] = Field(0.4, gt=0, lt=1)
    high_edge: Annotated[float, Search(0.75, 0.96)] = Field(0.9, gt=0, lt=1)
    edges: tuple[float, ...] | None = None  # prices, in place of those quantiles
    jump: Annotated[int, Search(1, 3)] = Field(3, ge=1)  # groups crossed in one hour
    knee: Annotated[float, Search(0.3, 0.9)] = Field(0.7, gt=0, lt=1)  # a quantile of demand
    knee_mw: float | None = None  # in place of that quantile
    bump_hours: Annotated[float, Search(0.5, 5)] = Field(2, gt=0)
    price_order: Annotated[int, Search(1, 4)] = Field(2, ge=1, le=6)
    input_order: Annotated[int, Search(1, 3)] = Field(2, ge=1, le=3)
    shrinkage_hours: float = Field(24, gt=0)
    refit_days: int = Field(364, ge=1)  # and on the first of each month


class RegimeArx(Model):
    """A linear model per hidden regime, weighted by the chance of each in the coming hour.

    Smoothed probabilities weight the fits, and only filtered ones enter a forecast. The spike
    regimes hold few hours, so each fit is shrunk towards the pooled one. The paper forecasts the
    regimes' weighted mean, as here under ``loss: rmse``. Under ``mae`` it is their weighted median.
    """

    Settings = RegimeSettings
    extras = ("regime_calm", "regime_up", "regime_down")
    min_days = 14
    refits_monthly = True

    def fit(self, history: Rows) -> Self:
        s, known = (
            self.settings,
            history.until_last_price()
            .recent(max(_REFERENCE_DAYS, 31 * self.settings.months))
            .scored(),
        )
        levels = [s.low_edge, *(1 - (1 - s.high_edge) * share for share in (1, 0.4, 0.2))]
        self.edges_ = np.sort(
            s.edges or np.quantile(known.recent(_REFERENCE_DAYS)["actual"], levels)
        )
        rows = self._window(known, history["day"][-1] + 1)
        self.regimes_ = Regimes(self.seed).fit(self._symbols(rows))
        load = demand(rows, ("load_forecast", "load"), 1)
        load = np.empty(0) if load is None else load[~np.isnan(load)]
        self.knee_ = s.knee_mw or (np.quantile(load, s.knee) if len(load) else np.inf)
        self.bump_ = _bump(rows, s.bump_hours)
        x, absolute = (
            self._regressors(rows, self._chances(rows)),
            self.product.params.loss == "mae",
        )
        self.coef_ = np.array(
            [
                regress(x, rows["actual"], w, absolute, s.shrinkage_hours)
                for w in self.regimes_.smoothed.T
            ]
        )
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        chances = self._chances(rows)
        each = self._regressors(rows, chances) @ self.coef_.T
        if self.product.params.loss == "rmse":
            return np.column_stack([(chances * each).sum(axis=1), chances])
        at_or_below = ((each[:, None] <= each[:, :, None]) * chances[:, None]).sum(axis=2)
        return np.column_stack([np.where(at_or_below >= 0.5, each, np.inf).min(axis=1), chances])

    @property
    def _jump(self) -> int:
        return min(self.settings.jump, len(self.edges_))  # with few edges, across all of them

    def _window(self, rows: Rows, day: int) -> Rows:
        """Return the training hours. A year-old month is widened until it has spikes."""
        age = month_of(day) - month_of(rows["day"])
        if self.settings.window == "year_earlier":
            jumps = self._symbols(rows) == UP
            for reach in range(_WIDEST):
                inside = np.abs(age - 12) <= reach
                if inside.sum() >= _FEWEST_HOURS and jumps[inside].sum() >= _FEWEST_JUMPS:
                    return rows.take(inside)
        return rows.take(age <= max(self.settings.months, age[-_FEWEST_HOURS:][0]))

    def _symbols(self, rows: Rows) -> np.ndarray:
        return jump_symbols(rows.matrix(["price.h1", "actual"]), self.edges_, self._jump)[:, 0]

    def _chances(self, rows: Rows) -> np.ndarray:
        symbols = jump_symbols(rows["price.hours"][:, ::-1], self.edges_, self._jump)
        return self.regimes_.predict_proba(symbols)

    def _regressors(self, rows: Rows, chances: np.ndarray) -> np.ndarray:
        s, bump = self.settings, self.bump_[rows["slot"]]
        columns = [np.ones(len(rows)), bump, bump * (1 - chances[:, CALM])]
        columns += [rows[f"price.h{lag + 1}"] for lag in range(s.price_order)]
        for lag in range(s.input_order):
            if self.product.rules.is_forecast("operator_price"):
                columns.append(operator(rows, lag))
            for load in (demand(rows, ("load_forecast",), lag), demand(rows, ("load",), lag + 1)):
                if load is not None:
                    columns.append(np.fmax(load - self.knee_, 0))
        return np.column_stack(columns)


def _bump(rows: Rows, width: float) -> np.ndarray:
    """Return per hour of the day the mean of Gaussian bumps on each training day's peak hour."""
    by_price = np.lexsort((rows["actual"], rows["day"]))
    peaks = rows["slot"][by_price[np.searchsorted(rows["day"], rows.days, side="right") - 1]]
    apart = (np.arange(24)[:, None] - peaks + 12) % 24 - 12
    return np.exp(-0.5 * (apart / width) ** 2).mean(axis=1)


MODEL = RegimeArx
