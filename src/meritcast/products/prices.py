"""What the products that forecast a price share: quantile levels, scores and charts."""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np
import pandas as pd
from pydantic import field_validator

from meritcast.common.config import mistake
from meritcast.products.conformal import Conformal, quantile_name
from meritcast.products.exhibit import Exhibit, per_mwh
from meritcast.products.model import Calibrator
from meritcast.products.product import Product, ProductParams
from meritcast.products.recipe import Recipe
from meritcast.products.rows import Rows
from meritcast.scoring import point, quantile

_DAYS_DRAWN = 14


class PriceParams(ProductParams):
    stage_keys = {"backtest": {"quantiles"}, "train": {"quantiles"}}

    quantiles: tuple[float, ...] = (0.05, 0.25, 0.5, 0.75, 0.95)

    @field_validator("quantiles")
    @classmethod
    def _levels(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if not all(0 < level < 1 for level in levels):
            raise mistake("list levels between 0 and 1, like [0.05, 0.5, 0.95].")
        return tuple(sorted(set(levels)))


class PriceProduct(Product):
    """Its rows hold ``slot``, and the ``reference`` forecast of rMAE."""

    params: PriceParams
    reference = "price.w1"

    @property
    def metric(self) -> str:
        return "mae"

    def calibrator(self, recipe: Recipe) -> Calibrator:
        return Conformal(self, self.params.quantiles)

    @abstractmethod
    def error_hints(self, rows: Rows, profile: np.ndarray) -> list[np.ndarray]:
        """Return sizes, in the price's unit, that a forecast's error may grow with.

        ``profile`` is how large errors are at each row's time of day, against the mean.
        """

    def loss(self, rows: Rows) -> np.ndarray:
        return np.abs(rows["actual"] - rows["forecast"])

    def scores(self, result: Rows) -> dict[str, float]:
        actual, forecast = result["actual"], result["forecast"]
        scores = {
            "mae": point.mae(actual, forecast),
            "rmse": point.rmse(actual, forecast),
            "rmae": point.rmae(
                actual, forecast, np.clip(result[self.reference], *self.rules.limits)
            ),
            "mape": point.mape(actual, forecast),
            "smape": point.smape(actual, forecast),
        }
        if levels := self.params.quantiles:
            quantiles = result.matrix([quantile_name(level) for level in levels])
            scores["pinball"] = quantile.pinball(actual, quantiles, levels)
        if band := self._band():
            lower, upper, width = band
            scores[f"coverage_{width}"] = quantile.coverage(actual, result[lower], result[upper])
        return scores

    def exhibits(self, results: Mapping[str, Rows], currency: str) -> list[Exhibit]:
        unit = per_mwh(currency)
        name, focus = next(iter(results.items()))
        shown, band = focus.recent(_DAYS_DRAWN), self._band()
        series = {"actual": shown["actual"], name: shown["forecast"]}
        series |= {edge: shown[edge] for edge in (band or ())[:2]}
        errors = pd.DataFrame({m: np.abs(r["actual"] - r["forecast"]) for m, r in results.items()})
        hours = self.clock.local(focus["time"]).hour.rename("hour of the day")
        return [
            Exhibit(
                "forecast",
                "Forecast against actual",
                pd.DataFrame(series, index=self.clock.local(shown["time"])),
                unit=unit,
                band=band and (band[0], band[1], f"{band[2]}% band"),
                reference="actual",
            ),
            Exhibit(
                "error_by_hour", "Errors by hour", errors.groupby(hours).mean(), unit=f"MAE, {unit}"
            ),
        ]

    def _band(self) -> tuple[str, str, str] | None:
        """Return the columns of the widest band, and its width in percent."""
        if len(levels := self.params.quantiles) < 2:
            return None
        return quantile_name(levels[0]), quantile_name(levels[-1]), f"{100 * np.ptp(levels):.6g}"
