"""MARS on price lags and the operator's forecasts (Zareipour, Bhattacharya and Canizares, 2006)."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.mars import Mars
from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.products.hour_ahead.features import SEASONAL_LAGS, demand, operator

# The lags of the price, and of the operator's forecasts.
_LAGS = {
    "short": ([1, 2, 3, 24, 25, 168, 169], [0, 1]),
    "paper": ([1, 2, 3, *SEASONAL_LAGS[:-2]], [0, 1, 24, 25]),
    "long": ([1, 2, 3, *SEASONAL_LAGS], [0, 1, 2, 3, 24, 25, 168, 169]),
}


class MarsSettings(ModelSettings):
    inputs: Literal["price", "operator"] = "operator"  # the paper's two scenarios
    lags: Annotated[Literal["short", "paper", "long"], Search()] = "paper"
    max_terms: Annotated[int, Search(11, 61)] = Field(45, ge=1, le=500)
    degree: Annotated[int, Search(1, 2)] = Field(1, ge=1)
    penalty: Annotated[float, Search(1, 8)] = Field(3, ge=0)
    window_days: Annotated[int, Search(28, 364, log=True)] = Field(56, ge=7)
    refit_days: int = Field(1, ge=1)


class MarsModel(Model):
    """Inputs are held within their training range, since a hinge would extend a spike forever."""

    Settings = MarsSettings
    min_days = 14

    def fit(self, history: Rows) -> Self:
        s = self.settings
        rows = history.last_scored(s.window_days)
        inputs = {name: v for name, v in self._inputs(rows).items() if not np.isnan(v).all()}
        self.names_, x = list(inputs), np.column_stack(list(inputs.values()))
        self.range_ = np.array([np.nanmin(x, axis=0), np.nanmean(x, axis=0), np.nanmax(x, axis=0)])
        self.mars_ = Mars(
            s.max_terms, s.degree, s.penalty, absolute=self.product.params.loss == "mae"
        )
        self.mars_.fit(self._held(x), rows["actual"])
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        inputs = self._inputs(rows)
        return self.mars_.predict(self._held(np.column_stack([inputs[n] for n in self.names_])))

    def equation(self) -> str:
        return f"price[t] =\n{self.mars_.equation(self.names_)}\n"

    def _held(self, x: np.ndarray) -> np.ndarray:
        low, mean, high = self.range_
        return np.where(np.isnan(x), mean, np.clip(x, low, high))

    def _inputs(self, rows: Rows) -> dict[str, np.ndarray]:
        price_lags, forecast_lags = _LAGS[self.settings.lags]
        inputs = {f"price[t-{lag}]": rows[f"price.h{lag}"] for lag in price_lags}
        for lag in forecast_lags if self.settings.inputs == "operator" else ():
            when = f"[t-{lag}]" if lag else "[t]"
            if self.product.rules.is_forecast("operator_price"):
                inputs[f"operator_price{when}"] = operator(rows, lag)
            if (load := demand(rows, ("load_forecast",), lag)) is not None:
                inputs[f"load_forecast{when}"] = load
        return inputs


MODEL = MarsModel
