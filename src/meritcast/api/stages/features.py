"""Building every candidate input of a market, each row as known at its issue time."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from meritcast.api.market import require_market
from meritcast.common.errors import InputError, ShortHistoryError, describe, raise_if_general
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.project.jobs import Job
from meritcast.project.outputs import features_header, open_walker
from meritcast.project.params import load_params
from meritcast.project.paths import Paths
from meritcast.tuning.windows import require_room
from meritcast.walk.evaluate import Backtest
from meritcast.walk.walker import Walker

# With fewer days of prices, a short history is an error, and no reason to skip a product.
_YOUNGEST_DAYS = 14


@dataclass(frozen=True)
class Features:
    """A product's rows in one market. Only ``table`` is public.

    If a stage loaded them, they also bring the project's cache, its studies and its failure log.
    """

    rules: Rules
    source: Walker | str  # A text says why the product is skipped in this market.
    paths: Paths | None = None
    job: Job | None = None
    # The backtests that `evaluate` has made, by model.
    backtests: dict[str, Backtest] = field(default_factory=dict)

    @property
    def table(self) -> pd.DataFrame:
        """A row of inputs per interval and issue time. It is empty if the product is skipped."""
        return pd.DataFrame() if isinstance(self.source, str) else self.source.rows.to_frame()

    @property
    def walker(self) -> Walker:
        """The walker over the rows. A skipped product has none, and raises ``InputError``."""
        if isinstance(self.source, str):
            raise InputError(f"This product is skipped, as {self.source}. Choose another.")
        return self.source

    @property
    def rows_or_reason(self) -> Rows | str:
        """The rows, or why the product is skipped."""
        return self.source if isinstance(self.source, str) else self.source.rows

    def model_failed(self, model: str, why: str) -> None:
        """Record a model's failure in the job's receipt or, outside a project, warn of it."""
        if self.job:
            self.job.model_failed(model, why)
        else:
            warnings.warn(f"{model} is left out, as it failed ({why}).", stacklevel=3)

    @contextmanager
    def trying(self, model: str) -> Iterator[None]:
        """Go on if a model fails, unless it is the baseline: without it, no other can be judged."""
        try:
            yield
        except Exception as error:
            raise_if_general(error)
            if model == self.walker.product.baseline:
                raise
            self.model_failed(model, describe(error))


def build_features(
    market: MarketData, product: str, params: Mapping[str, Any] | None = None
) -> Features:
    """Return the features, whose ``table`` has a row of inputs per interval and issue time.

    Args:
        market: From ``ingest``, ``read`` or ``Market.from_frame``.
        product: Such as ``day_ahead``.
        params: Keys of params.yaml to override, such as ``day_ahead.quantiles``.

    Example::

        features = meritcast.build_features(market, "day_ahead")
        print(features.table.tail())
    """
    market = require_market(market)
    settings = load_params(overrides=params)
    catalog = settings.catalog(product, market.rules)
    if reason := catalog.product.skip_reason(market.rules):
        return Features(catalog.product.rules, reason)
    kind = catalog.product
    walker = None
    try:
        walker = Walker(catalog, kind.all_rows(market), settings.seed, settings.pool)
        require_room(walker, catalog.recipe(kind.baseline), walker.rows.days[-1])
    except ShortHistoryError as error:
        # A young market starts with the products that it has the history for.
        if market.days_priced() >= _YOUNGEST_DAYS:
            return Features(kind.rules, error.reason)
        if not walker:  # With a walker, tuning reports the short history, and what would help.
            raise
    return Features(kind.rules, walker)


def load_features(paths: Paths, job: Job) -> Features:
    """Return the features that the step `features` saved, for use in ``job``."""
    rules, skipped = features_header(paths)
    return Features(rules, skipped or open_walker(paths), paths, job if job.product else None)
