"""What the products that forecast a price share: quantile levels, scores and charts."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import pandas as pd
from pydantic import field_validator

from meritcast.common.config import mistake
from meritcast.forecasting.chart import Chart
from meritcast.forecasting.distribution import Views, quantile_name
from meritcast.forecasting.params import ProductParams
from meritcast.forecasting.parts import Presentation, Scoring
from meritcast.forecasting.published import updated_prices
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules, Terms
from meritcast.market.table import MarketData
from meritcast.scoring import point, quantile

_DAYS_DRAWN = 14
_LEAD = "_lead_"
_Score = TypeVar("_Score")


class PriceParams(ProductParams):
    stage_keys = {"backtest": {"quantiles"}, "train": {"quantiles"}}
    has_classes = True

    quantiles: tuple[float, ...] = (0.05, 0.25, 0.5, 0.75, 0.95)

    @field_validator("quantiles")
    @classmethod
    def _levels(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if not all(0 < level < 1 for level in levels):
            raise mistake("list levels between 0 and 1, like [0.05, 0.5, 0.95].")
        return tuple(sorted(set(levels)))

    def views(self, rules: Rules) -> Views:
        return Views(self.quantiles, rules.thresholds or ())

    @property
    def band(self) -> tuple[str, str, str] | None:
        """The columns of the widest band, and its width in percent."""
        if len(levels := self.quantiles) < 2:
            return None
        return quantile_name(levels[0]), quantile_name(levels[-1]), f"{100 * np.ptp(levels):.6g}"


class NearParams(PriceParams):
    """For the products that look hours or days ahead."""

    stage_keys = PriceParams.stage_keys | {"tune": {"vendor"}}
    scoring_keys = {"vendor"}

    vendor: str | None = None  # the column of someone else's forecast of the price

    @property
    def implied_models(self) -> tuple[str, ...]:
        return ("vendor",) if self.vendor else ()


class PriceScoring(Scoring):
    metric = "mae"
    reference = "price.w1"  # the column of the rows that is rMAE's forecast

    def loss(self, rows: Rows) -> np.ndarray:
        return np.abs(rows["actual"] - rows["forecast"])

    @property
    def levels(self) -> tuple[float, ...]:
        return self.params.quantiles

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
        if self.levels:
            scores["pinball"] = point.mean_known(self.band_loss(result))
        if band := self.params.band:
            lower, upper, width = band
            scores[f"coverage_{width}"] = quantile.coverage(actual, result[lower], result[upper])
        return scores


class LeadScoring(PriceScoring):
    """Adds the main scores of each lead, as ``mae_lead_3``, where the rows have leads."""

    def scores(self, result: Rows) -> dict[str, float]:
        scores = super().scores(result)
        for lead in np.unique(result.columns.get("lead", ())):
            for name, value in super().scores(result.of_lead(lead)).items():
                if "mape" not in name:
                    scores[f"{name}{_LEAD}{lead}"] = value
        return scores


def split_by_lead(
    scores: Mapping[str, _Score],
) -> tuple[dict[str, _Score], dict[int, dict[str, _Score]]]:
    """Return the scores over all leads, and those of each."""
    by_lead: dict[int, dict[str, _Score]] = {}
    for key, value in scores.items():
        name, _, lead = key.partition(_LEAD)
        by_lead.setdefault(int(lead or 0), {})[name] = value
    return by_lead.pop(0), by_lead


class PricePresentation(Presentation):
    options = {"paths": 0}  # 0: the usual table
    explains = True

    def after_auction(self, table: pd.DataFrame, market: MarketData, terms: Terms) -> pd.DataFrame:
        return updated_prices(table, market.table["price"], terms)

    def charts(self, results: Mapping[str, Rows], terms: Terms) -> list[Chart]:
        unit = terms.price_unit
        name, focus = next(iter(results.items()))
        shown, band = self.drawn(focus), self.params.band
        series = {"actual": shown["actual"], name: shown["forecast"]}
        series |= {edge: shown[edge] for edge in (band or ())[:2]}
        errors = pd.DataFrame({m: np.abs(r["actual"] - r["forecast"]) for m, r in results.items()})
        hours = self.clock.local(focus["time"]).hour.rename("hour of the day")
        charts = [
            Chart(
                "forecast",
                "Forecast against actual",
                pd.DataFrame(series, index=self.clock.local(shown["time"])),
                unit=unit,
                band=band and (band[0], band[1], f"{band[2]}% band"),
                reference="actual",
            ),
            Chart(
                "error_by_hour", "Errors by hour", errors.groupby(hours).mean(), unit=f"MAE, {unit}"
            ),
        ]
        if "lead" in focus.columns:
            by_lead = errors.groupby(pd.Index(focus["lead"], name="lead")).mean()
            charts.append(Chart("error_by_lead", "Errors by lead", by_lead, "bars", f"MAE, {unit}"))
        return charts

    def drawn(self, rows: Rows) -> Rows:
        """Return the rows to draw against the actual prices: one for each interval."""
        return rows.recent(_DAYS_DRAWN).of_lead(1)
