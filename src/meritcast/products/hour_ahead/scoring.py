"""The scores of the next hours' prices."""

from meritcast.forecasting.prices import LeadScoring
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.scoring import fit


class HourAheadScoring(LeadScoring):
    """The key ``loss`` chooses the headline score. The papers' two measures of fit are added."""

    def __init__(self, product: Product) -> None:
        super().__init__(product)
        self.metric = self.params.loss

    def headline(self, mean_loss: float) -> float:
        return mean_loss**0.5 if self.metric == "rmse" else mean_loss

    def scores(self, result: Rows) -> dict[str, float]:
        scored = result.scored()
        return super().scores(result) | {
            "correlation": fit.correlation(scored["actual"], scored["forecast"]),
            "fitting_rate": fit.fitting_rate(scored["actual"], scored["forecast"]),
        }


SCORING = HourAheadScoring
