"""The candidates' backtests of the recent days, as plain data."""

import base64

from meritcast.common.config import Stored, Strict
from meritcast.forecasting.recipe import Recipe
from meritcast.report.figures import Figure


class Scored(Strict):
    recipe: Recipe
    scores: dict[str, float | None]  # None where one is undefined
    daily_loss: dict[str, float]  # by day number
    files: dict[str, str]  # for its run in MLflow, in base64

    @property
    def artifacts(self) -> dict[str, bytes]:
        return {name: base64.b64decode(data) for name, data in self.files.items()}


class Results(Stored):
    metric: str
    note: str
    candidates: tuple[Scored, ...]  # best-ranked first
    figures: tuple[Figure, ...]  # of them all
