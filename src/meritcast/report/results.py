"""The candidates' backtests of the recent days, as plain data."""

import base64

from meritcast.common.config import Stored, Strict
from meritcast.forecasting.recipe import Recipe
from meritcast.report.figures import Figure


class Scored(Strict):
    """One recipe's backtest."""

    recipe: Recipe
    scores: dict[str, float | None]  # A score that is undefined is None.
    daily_loss: dict[str, float]  # By the day's number.
    files: dict[str, str]  # The files for the recipe's run in MLflow, in base64.
    overlap: int = 1  # How many days' issues forecast the same interval.

    @property
    def artifacts(self) -> dict[str, bytes]:
        """The content of ``files``, by name."""
        return {name: base64.b64decode(data) for name, data in self.files.items()}


class Results(Stored):
    """The backtests of all of a product's candidates."""

    metric: str
    note: str
    candidates: tuple[Scored, ...]  # The best-ranked comes first.
    figures: tuple[Figure, ...]  # The charts that compare the candidates.
