"""The scores that the products which forecast a price share."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from meritcast.forecasting.rows import Rows
from meritcast.forecasting.scoring import Scoring
from meritcast.scoring import point, quantile

_LEAD = "_lead_"  # Stands between a score's name and its lead, as in `mae_lead_3`.
_Score = TypeVar("_Score")


class PriceScoring(Scoring):
    """Scores a point forecast of the price, and the quantiles around it."""

    metric = "mae"
    reference = "price.w1"  # The column of the rows that rMAE compares the forecast with.

    def loss(self, rows: Rows) -> np.ndarray:
        return self.product.price_loss(rows["actual"], rows["forecast"])

    @property
    def levels(self) -> tuple[float, ...]:
        return self.params.quantiles

    def scores(self, result: Rows) -> dict[str, float]:
        actual, forecast = result["actual"], result["forecast"]
        reference = np.clip(result[self.reference], *self.rules.limits)
        scores = {
            "mae": point.mae(actual, forecast),
            "rmse": point.rmse(actual, forecast),
            "rmae": point.rmae(actual, forecast, reference),
            "mape": point.mape(actual, forecast),
            "smape": point.smape(actual, forecast),
        }
        if self.levels:
            scores["pinball"] = point.mean_known(self.band_loss(result))
        if self.params.band:
            lower, upper, width = self.params.band
            scores[f"coverage_{width}"] = quantile.coverage(actual, result[lower], result[upper])
        return scores


class LeadScoring(PriceScoring):
    """Adds the main scores of each lead, as ``mae_lead_3``, where the rows have leads."""

    def scores(self, result: Rows) -> dict[str, float]:
        scores = super().scores(result)
        for lead in np.unique(result.columns.get("lead", ())):
            for name, value in super().scores(result.of_lead(lead)).items():
                if name not in ("mape", "smape"):
                    scores[f"{name}{_LEAD}{lead}"] = value
        return scores


def split_by_lead(
    scores: Mapping[str, _Score],
) -> tuple[dict[str, _Score], dict[int, dict[str, _Score]]]:
    """Return the scores over all leads, and the scores of single leads by lead."""
    overall: dict[str, _Score] = {}
    by_lead: dict[int, dict[str, _Score]] = {}
    for key, value in scores.items():
        name, _, lead = key.partition(_LEAD)
        if lead:
            by_lead.setdefault(int(lead), {})[name] = value
        else:
            overall[name] = value
    return overall, by_lead
