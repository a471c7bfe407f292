"""The scores of scenarios, which are those of the paths' daily means."""

import numpy as np
import pandas as pd

from meritcast.forecasting.rows import Rows
from meritcast.forecasting.scoring import Scoring
from meritcast.market.table import MarketData
from meritcast.products.scenarios.drawing import mean_and_band
from meritcast.products.scenarios.features import daily_means
from meritcast.scoring import paths, point, quantile


class ScenarioScoring(Scoring):
    """The loss is the continuous ranked probability score (CRPS) of each day's price."""

    metric = "crps"
    # A year of issues holds only a few moves of the price level, and those decide the CRPS.
    sure_gain = 0.3

    def loss(self, rows: Rows) -> np.ndarray:
        return paths.crps(rows["actual"], rows["forecast"])

    def with_actuals(self, table: pd.DataFrame, market: MarketData) -> Rows:
        """Return a row for each day of the paths up to the last price, and at least one row."""
        drawn = table["price"].to_numpy().reshape(table["scenario"].nunique(), -1).T
        times = table["time"].to_numpy()[: len(drawn)]
        days = self.clock.days(self.clock.local(times))
        prices = market.hourly().actual
        count = max(int((days <= self.clock.day(prices.index[-1])).sum()), 1)
        grid = self.clock.grid(days[0], days[count - 1])
        actual = daily_means(prices.reindex(grid), self.clock)
        rows = Rows({"time": times[:count], "forecast": drawn[:count], "actual": actual})
        return rows.plus(mean_and_band(drawn[:count]))

    def scores(self, result: Rows) -> dict[str, float]:
        return {
            "crps": point.mean_known(self.loss(result)),
            "mae": point.mae(result["actual"], result["mean"]),
            "coverage_90": quantile.coverage(result["actual"], result["q05"], result["q95"]),
        }


SCORING = ScenarioScoring
