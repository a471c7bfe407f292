"""Building every candidate input of a market, each row as known at its issue time."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd

from meritcast.common.errors import InputError, describe, raise_if_general
from meritcast.common.parquet import read_header, write_parts
from meritcast.market.rules import Rules
from meritcast.market.table import Market
from meritcast.project.failures import Job
from meritcast.project.outputs import BASE_PART, FEATURES_FORMATS, open_walker
from meritcast.project.params import load_params
from meritcast.project.paths import Paths
from meritcast.walk.walker import Walker


@dataclass(frozen=True)
class Features:
    """A product's rows in one market. Only ``table`` is public.

    If a stage loaded them, they also bring the project's cache, its studies and its failure log.
    """

    rules: Rules
    source: Walker | str  # or why the product is skipped in this market
    paths: Paths | None = None
    job: Job | None = None

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame() if isinstance(self.source, str) else self.source.rows.to_frame()

    @property
    def walker(self) -> Walker:
        if isinstance(self.source, str):
            raise InputError(f"This product is skipped, as {self.source}. Choose another.")
        return self.source

    def model_failed(self, model: str, why: str) -> None:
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
    market: Market, product: str, params: Mapping[str, Any] | None = None
) -> Features:
    """Return a row of inputs per interval and issue time. ``params`` is as in ``backtest``."""
    settings = load_params(overrides=params)
    catalog = settings.catalog(product, market.rules)
    if reason := catalog.product.skip_reason(market.rules):
        return Features(catalog.product.rules, reason)
    rows = catalog.product.all_rows(market)
    return Features(catalog.product.rules, Walker(catalog, rows, settings.seed, settings.pool))


def save(features: Features, paths: Paths) -> None:
    rules = features.rules.model_dump(mode="json")
    skipped = features.source if isinstance(features.source, str) else None
    parts = {"": features.table}
    if not skipped and (base := features.walker.base):
        parts[BASE_PART] = base.rows.to_frame()
    write_parts(paths.features, parts, FEATURES_FORMATS[-1], rules=rules, skipped=skipped)


def is_skipped(paths: Paths) -> bool:
    return bool(read_header(paths.features, *FEATURES_FORMATS)["skipped"])


def load_features(paths: Paths, job: Job) -> Features:
    header = read_header(paths.features, *FEATURES_FORMATS)
    source = header["skipped"] or open_walker(paths)
    return Features(Rules(**header["rules"]), source, paths, job if job.product else None)
