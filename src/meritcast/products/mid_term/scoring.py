"""The scores of the coming months' prices."""

import numpy as np

from meritcast.forecasting.prices import PriceScoring
from meritcast.forecasting.rows import Rows
from meritcast.products.mid_term.conditional import GIVEN, PROJECTED
from meritcast.scoring import point, zones


class MidTermScoring(PriceScoring):
    """Scores the hours that were still open at an issue, on given and on projected inputs."""

    reference = "price.year"

    def loss(self, rows: Rows) -> np.ndarray:
        return super().loss(_without_known_hours(rows))

    def scores(self, result: Rows) -> dict[str, float]:
        result = _without_known_hours(result)
        actual = result["actual"]
        return super().scores(result) | {
            "msre": zones.msre(actual, result["forecast"]),
            "mae_projected": point.mae(actual, result["predicted"][:, PROJECTED]),
            "mae_given": point.mae(actual, result["predicted"][:, GIVEN]),
        }


def _without_known_hours(rows: Rows) -> Rows:
    """Blank the ``actual`` of the hours whose prices a reissue already knew."""
    if "price.known" not in rows.columns:
        return rows
    return rows.plus({"actual": np.where(np.isnan(rows["price.known"]), rows["actual"], np.nan)})


SCORING = MidTermScoring
