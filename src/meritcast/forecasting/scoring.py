"""How a product's forecasts are scored.

A product keeps its scoring in a module ``scoring.py``, which sets ``SCORING``. That module is
loaded by name, and no model imports it. So a change to a score reruns no fit.
"""

from abc import ABC, abstractmethod
from importlib import import_module
from typing import ClassVar

import numpy as np
import pandas as pd

from meritcast.forecasting.distribution import quantile_name
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.market.table import MarketData
from meritcast.scoring.paths import energy
from meritcast.scoring.quantile import pinball_losses


class Scoring(ABC):
    """A product's loss, by which models are chosen, and the scores that users see."""

    metric: str  # The key of the headline score among the `scores`. Lower is better.
    # A rival that saves less than this share of the loss must win on every issue.
    sure_gain: ClassVar[float] = 0

    def __init__(self, product: Product) -> None:
        self.product = product
        self.rules = product.rules
        self.params = product.params
        self.clock = product.clock

    @abstractmethod
    def loss(self, rows: Rows) -> np.ndarray:
        """Return each row's loss, from the product's columns: NaN where there is no price."""

    def headline(self, mean_loss: float) -> float:
        """Return the headline score that goes with a mean ``loss``."""
        return mean_loss

    @abstractmethod
    def scores(self, result: Rows) -> dict[str, float]:
        """Score a backtest: rows with the product's columns. An undefined score is NaN."""

    def with_actuals(self, table: pd.DataFrame, market: MarketData) -> Rows:
        """Return a forecast that the daily run issued, with its ``actual`` prices, for ``loss``."""
        if self.product.is_hourly:
            market = market.hourly()
        actual = market.actual.reindex(self.clock.local(table["time"].to_numpy()))
        return Rows.from_frame(table).plus({"actual": actual.to_numpy()})

    @property
    def levels(self) -> tuple[float, ...]:
        """The levels of the quantiles in the product's table."""
        return ()

    def band_loss(self, rows: Rows) -> np.ndarray:
        """Return each row's pinball loss over the ``levels``."""
        quantiles = rows.matrix([quantile_name(level) for level in self.levels])
        return pinball_losses(rows["actual"], quantiles, self.levels)

    @property
    def unused_settings(self) -> set[str]:
        """The models' settings that have no effect on this loss, and so are not tuned."""
        return set()


def scoring_of(product: Product) -> Scoring:
    """Return the scoring of a product, with that product's rules and params."""
    return import_module(product.module_named("scoring")).SCORING(product)


def path_scores(rows: Rows) -> dict[str, float]:
    """Score each issue's ``paths`` as wholes, on the intervals that have a price.

    ``averages_held`` is the percentage of issues in which the middle 90% of the paths held the
    horizon's average price. ``ranges_held`` is the same for its highest less its lowest price.
    """
    names = ("energy", "averages_held", "ranges_held")
    rows = rows.only("day", "issued", "actual", "paths").scored()
    if not len(rows):
        return dict.fromkeys(names, np.nan)
    by_issue = []
    for issue in rows.issues():
        actual, paths = issue["actual"], issue["paths"]
        holds_average = _is_in_middle(actual.mean(), paths.mean(axis=0))
        holds_range = _is_in_middle(np.ptp(actual), np.ptp(paths, axis=0))
        by_issue.append([energy(actual, paths), 100 * holds_average, 100 * holds_range])
    return dict(zip(names, np.mean(by_issue, axis=0), strict=True))


def _is_in_middle(actual: float, drawn: np.ndarray) -> bool:
    low, high = np.quantile(drawn, [0.05, 0.95])
    return low <= actual <= high
