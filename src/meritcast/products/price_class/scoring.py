"""The scores of tomorrow's classes."""

import numpy as np

from meritcast.forecasting.rows import Rows
from meritcast.forecasting.scoring import Scoring
from meritcast.products.price_class.decision import DecisionSettings
from meritcast.products.price_class.product import PriceClass
from meritcast.scoring import classes
from meritcast.scoring.point import mean_known


class PriceClassScoring(Scoring):
    """The loss is the user's ``cost`` of a decision, or else 100 for an hour in the wrong class."""

    product: PriceClass

    def __init__(self, product: PriceClass) -> None:
        super().__init__(product)
        self.metric = "mpce" if self.params.cost is None else "cost"

    def loss(self, rows: Rows) -> np.ndarray:
        cost = self.params.cost
        if cost is None:
            cost = 100 * (1 - np.eye(self.product.class_count))
        actual = classes.classify(rows["actual"], self.product.thresholds)
        return np.where(actual >= 0, np.array(cost)[actual, rows["class"]], np.nan)

    def scores(self, result: Rows) -> dict[str, float]:
        count = self.product.class_count
        actual = classes.classify(result["actual"], self.product.thresholds)
        chances = result.matrix([f"p{number}" for number in range(count)])
        confusion = classes.confusion(actual, result["class"], count)
        precision, recall = classes.precision_and_recall(confusion)

        scores = {}
        if self.params.cost is not None:
            scores["cost"] = mean_known(self.loss(result))
        scores["mpce"] = classes.mpce(actual, result["class"])
        scores["brier"] = classes.brier(actual, chances)
        scores |= {f"precision_{number}": float(precision[number]) for number in range(count)}
        scores |= {f"recall_{number}": float(recall[number]) for number in range(count)}
        return scores

    @property
    def unused_settings(self) -> set[str]:
        return set() if self.params.cost is None else set(DecisionSettings.model_fields)


SCORING = PriceClassScoring
