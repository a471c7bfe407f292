"""MARS on price lags and the operator's forecasts (Zareipour, Bhattacharya and Canizares, 2006)."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.mars import Mars
from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.products.hour_ahead.features import SEASONAL_LAGS, demand, operator, operator_column

# For each choice of `lags`: the lags of the price, and the lags of the operator's forecasts.
_LAGS = {
    "short": ([1, 2, 3, 24, 25, 168, 169], [0, 1]),
    "paper": ([1, 2, 3, *SEASONAL_LAGS[:-2]], [0, 1, 24, 25]),
    "long": ([1, 2, 3, *SEASONAL_LAGS], [0, 1, 2, 3, 24, 25, 168, 169]),
}


class MarsSettings(ModelSettings):
    """The settings that ``MarsModel`` explains."""

    inputs: Literal["price", "operator"] = "operator"
    lags: Annotated[Literal["short", "paper", "long"], Search()] = "paper"
    max_terms: Annotated[int, Search(11, 61)] = Field(45, ge=1, le=500)
    degree: Annotated[int, Search(1, 2)] = Field(1, ge=1)
    penalty: Annotated[float, Search(1, 8)] = Field(3, ge=0)
    window_days: Annotated[int, Search(28, 364, log=True)] = Field(56, ge=7)
    refit_days: int = Field(1, ge=1)


class MarsModel(Model):
    """Multivariate adaptive regression splines on past prices and the operator's forecasts.

    Inputs are held within their training range, since a hinge would extend a spike without end.

    Settings:
        inputs: The paper's two scenarios. "price" uses past prices alone, and "operator" adds the
            operator's forecasts of the price and the load.
        lags: Which lags enter: the paper's, a shorter list or a longer one.
        max_terms: The most terms that the forward pass may reach.
        degree: The most hinges in one term.
        penalty: The cost of a term when the model is pruned.
        window_days: How many days it learns from.
        refit_days: How many days lie between two fits.
    """

    Settings = MarsSettings
    min_days = 14

    def fit(self, history: Rows) -> Self:
        settings = self.settings
        rows = history.last_scored(settings.window_days)
        inputs = self._inputs(rows)
        self.names_ = [name for name in inputs if not np.isnan(inputs[name]).all()]
        x = np.column_stack([inputs[name] for name in self.names_])
        self.range_ = np.array([np.nanmin(x, axis=0), np.nanmean(x, axis=0), np.nanmax(x, axis=0)])
        absolute = self.product.params.loss == "mae"
        self.mars_ = Mars(settings.max_terms, settings.degree, settings.penalty, absolute=absolute)
        self.mars_.fit(self._within_range(x), rows["actual"])
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        inputs = self._inputs(rows)
        x = np.column_stack([inputs[name] for name in self.names_])
        return self.mars_.predict(self._within_range(x))

    def equation(self) -> str:
        return f"price[t] =\n{self.mars_.equation(self.names_)}\n"

    def _within_range(self, x: np.ndarray) -> np.ndarray:
        """Clip each input to its training range, and fill its gaps with its training mean."""
        low, mean, high = self.range_
        return np.where(np.isnan(x), mean, np.clip(x, low, high))

    def _inputs(self, rows: Rows) -> dict[str, np.ndarray]:
        """Return the inputs, under the names that the equation shows."""
        price_lags, forecast_lags = _LAGS[self.settings.lags]
        inputs = {f"price[t-{lag}]": rows[f"price.h{lag}"] for lag in price_lags}
        if self.settings.inputs == "price":
            return inputs
        for lag in forecast_lags:
            when = f"[t-{lag}]" if lag else "[t]"
            if operator_column(self.product.rules):
                inputs[f"operator_price{when}"] = operator(rows, lag)
            load = demand(rows, ("load_forecast",), lag)
            if load is not None:
                inputs[f"load_forecast{when}"] = load
        return inputs


MODEL = MarsModel
