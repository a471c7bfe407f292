"""The forecasts that a plan or a budget rests on."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from meritcast.api.champion import Question, ingested, question
from meritcast.api.choice import params_for
from meritcast.api.market import read, read_quietly, require_market
from meritcast.api.one_off import one_off_question
from meritcast.api.request import Time, options_for
from meritcast.common.errors import HindsightError, InputError
from meritcast.market.screen import screened
from meritcast.market.table import MarketData
from meritcast.operation.expecting import PRODUCTS
from meritcast.project.assets import assets_of, market_of
from meritcast.project.params import market_params
from meritcast.project.paths import AssetPaths, MarketPaths, ProjectPaths
from meritcast.project.roster import listed, roster
from meritcast.walk.request import as_known

File: TypeAlias = str | PathLike[str]


@dataclass(frozen=True)
class SiteForecasts:
    """The source of a site's forecasts: a project's champions, or a model that is trained now.

    Attributes:
        market: The site's market.
        paths: The market's paths in the project, or None if the caller gave the market.
        products: The products that params.yaml lists for the market.
    """

    market: MarketData
    paths: MarketPaths | None
    products: tuple[str, ...]

    @classmethod
    def of(cls, file: Path, market: MarketData | File | None) -> "SiteForecasts":
        """Return the source for an asset's ``file``: the given market, or else the project's."""
        if market is not None:
            data = require_market(read(market) if isinstance(market, str | PathLike) else market)
            products = tuple(name for name in params_for(data).products if name in PRODUCTS)
            return cls(data, None, products)
        project = ProjectPaths(Path())
        if not project.params.exists():
            raise InputError(
                "There is no project here. Go to one, or give a market file with --market."
            )
        paths = market_of(project, file)
        return cls(ingested(paths), paths, market_params(paths).products)

    def of_series(self, series: str) -> "SiteForecasts":
        """Return the source for another series of the market. That needs only `day_ahead`."""
        if not self.paths:
            return SiteForecasts(self.market.with_target(series), None, ("day_ahead",))
        own = self.paths.of_series(series)
        if own.market in roster(own, own.market) and own.has_table:
            products = market_params(own).products
            has_champion = any(own.of(own.market, name).ledger.exists() for name in PRODUCTS)
            if has_champion and set(products) & set(PRODUCTS):
                return SiteForecasts(ingested(own), own, products)
            return SiteForecasts(ingested(own), None, ("day_ahead",))
        market = read_quietly(listed(self.paths, self.name).file, series)
        return SiteForecasts(market, None, ("day_ahead",))

    @property
    def name(self) -> str:
        """The market's name in the project, or "the market" outside a project."""
        return self.paths.market if self.paths else "the market"

    def ask(
        self, product: str, issued: Time, options: Mapping[str, Any]
    ) -> tuple[Question, list[str]]:
        """Return the question for a product's champion, or else for a new model, with notes."""
        if self.paths and product in self.products:
            with suppress(HindsightError):  # A model is then trained on what was known.
                return question(self.paths.of(self.name, product), issued, options, "reduce"), []
        params: dict[str, Any] = {"late_inputs": "reduce", "mid_term.issue": "daily"}
        asked, _, notes = one_off_question(
            screened(self.market), product, None, params, issued, options
        )
        return asked, notes

    def asked_again(
        self, asked: Question, issued: Time, options: Mapping[str, Any]
    ) -> pd.DataFrame:
        """Return the answer of a question's model to another issue time or other options."""
        options = options_for(asked.product, self.market, issued, options)
        return asked.champion.answer(as_known(asked.champion.request, self.market, options))

    def paths_of(self, file: Path) -> AssetPaths | None:
        """Return an asset's paths, if the project's daily run plans for it."""
        if self.paths:
            for name, own in assets_of(self.paths).items():
                if own.resolve() == file.resolve():
                    return self.paths.of_asset(self.name, name, own)
        return None


def with_warnings(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Give each note as a warning to the caller of a public function, and return the table."""
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return table
