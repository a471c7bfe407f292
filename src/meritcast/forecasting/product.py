"""The contract of a product: a question put to a market."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, ShortHistoryError
from meritcast.forecasting import parts, requests
from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.params import ProductParams
from meritcast.forecasting.rows import FORECAST_RANGE, PRICE_RANGE, Rows
from meritcast.market.extremes import Extremes
from meritcast.market.quotes import Quotes
from meritcast.market.rules import Rules
from meritcast.market.screen import as_scored, screened
from meritcast.market.table import MarketData
from meritcast.market.thresholds import earliest_thresholds


class Product(ABC):
    """All that it takes to fit a product's models and to answer its requests.

    The product's folder holds the rest: its models in ``models/``, and the modules ``scoring.py``
    and ``presentation.py``. They are loaded by name.

    A product and its models call the target ``price``, whichever series that is.
    """

    name: ClassVar[str]
    baseline: ClassVar[str]
    recommended: str
    hurdles: ClassVar[tuple[str, ...]] = ()  # Simple models that any champion must beat.
    Params: ClassVar[type[ProductParams]]
    Schedule: ClassVar[type[parts.Schedule]]
    Inputs: ClassVar[type[parts.Inputs]]
    Requests: ClassVar[type[requests.Requests]]

    # Whether the product's forecasts depend on the target's unit, as they do if they meet quotes.
    needs_unit: ClassVar[bool] = False
    # Whether the product forecasts hours, even in a market with shorter intervals. Blocks stay.
    is_hourly: ClassVar[bool] = True
    # Whether any of the product's models can use the other zones of a coupled group.
    reads_neighbours: ClassVar[bool] = False
    # Whether the product's question is which class between the thresholds a price falls in.
    needs_thresholds: ClassVar[bool] = False
    # Whether each lead gets a copy of the model. Otherwise one model sees the rows of all leads.
    model_per_lead: ClassVar[bool] = False

    # The *base* product, whose forecasts this product's models can be handed: see `composition.py`.
    builds_on: ClassVar[type["Product"] | None] = None
    # Whether `follow` needs the base's calibrated distribution, and not just its point forecast.
    follows_distribution: ClassVar[bool] = False
    base: "Product"

    def __init__(self, rules: Rules, params: Any, base_params: Any = None) -> None:
        rules = rules if self.reads_neighbours else rules.alone()
        self.rules = rules.for_products().without_labels(self.needs_unit)
        self.params = params
        self.clock = self.rules.clock
        self.schedule = self.Schedule(self.rules, params)
        self.inputs = self.Inputs(self.rules, params)
        self.requests = self.Requests(self.rules, params)
        self.requests.schedule = self.schedule
        if self.builds_on:
            self.base = self._make_base(base_params or self.builds_on.Params())
            self.inputs.base = self.base

    @classmethod
    def module_named(cls, name: str) -> str:
        """Return the full name of a module in the product's folder."""
        package = cls.__module__.rpartition(".")[0]
        return f"{package}.{name}"

    @classmethod
    def skip_reason(cls, rules: Rules) -> str | None:
        """Return why the product's question makes no sense in a market, if it makes none."""
        return None

    @property
    def implied_models(self) -> tuple[str, ...]:
        """The models that compete whether or not they are listed."""
        return self.params.implied_models

    @property
    def model_rules(self) -> str:
        """The rules that the forecasts of the product's models depend on, as JSON."""
        rules = self.rules.alone()  # The data of any neighbours has hashes of its own.
        if self.params.has_classes:  # The classes are cut from the distribution afterwards.
            rules = rules.with_thresholds(None)
        return rules.model_dump_json()

    # The same product on other terms.

    def changed(self, rules: Rules | None = None, params: Any = None) -> Self:
        """Return the same product with other rules or params."""
        base_params = self.base.params if self.builds_on else None
        other = type(self)(rules or self.rules, params or self.params, base_params)
        other._set_quotes(self.schedule.quotes)
        return other

    def with_quotes(self, text: str | None) -> Self:
        """Return the product that meets the forward prices in the ``text`` of a file of quotes."""
        if not text:
            return self
        other = self.changed()
        other._set_quotes(Quotes.parse(text, self.clock))
        return other

    def with_defaults_from(self, market: MarketData | None) -> Self:
        """Return the product with thresholds from a market's first prices, if it has none."""
        uses_thresholds = self.params.has_classes or self.needs_thresholds
        if self.rules.thresholds or not uses_thresholds or market is None:
            return self
        thresholds = earliest_thresholds(market)
        return self.changed(self.rules.with_thresholds(thresholds))

    def as_issued(self, rows: Rows) -> Self:
        """Return the product on the terms of the rows' newest issue, to judge its models by."""
        return self

    def for_request(self, options: Mapping[str, Any]) -> Self:
        """Return the product as a request's ``options`` want it."""
        return self

    def for_backtest(self, first: int, last: int) -> Self:
        """Return the product as a backtest of these days needs it."""
        return self

    # From a model's forecast to the product's.

    @abstractmethod
    def calibrator(self, settings: Any) -> Calibrator:
        """Return what turns the forecasts of a model with these settings into the table."""

    def follow(self, rows: Rows, base: Rows) -> Rows:
        """Return rows with a model's ``forecast``, made to agree with the base product's.

        ``base`` holds the base product's forecasts for the same time. It may lack some issues.
        """
        raise NotImplementedError

    def price_loss(self, actual: np.ndarray, forecast: np.ndarray) -> np.ndarray:
        """Return the loss of each forecast price. An ensemble weighs its members by this loss."""
        return np.abs(actual - forecast)

    def no_forecast(self, count: int) -> np.ndarray:
        """Return what stands for the ``forecast`` of a member that has too little history."""
        return np.full(count, np.nan)

    def bound(self, forecast: np.ndarray) -> np.ndarray:
        """Return a forecast held between the market's floor and cap."""
        return np.clip(forecast, *self.rules.limits)

    def within_reason(self, forecast: np.ndarray, rows: Rows) -> np.ndarray:
        """Return a model's forecast held near the lowest and highest prices that were known."""
        return self.bound(np.clip(forecast, *rows.range(FORECAST_RANGE)))

    # Features.

    def rows(
        self,
        market: MarketData,
        issues: pd.DatetimeIndex,
        with_base: bool = True,
        earlier: Extremes | None = None,
    ) -> Rows:
        """Return the features of some issues.

        Args:
            market: A screened market.
            issues: The issue times.
            with_base: Whether to add the base product's rows, which a model that follows it needs.
            earlier: The extremes of the days before a market that holds only the last days.
        """
        market = market.for_products() if self.reads_neighbours else market.for_products().alone()
        published = as_scored(market.alone())
        if self.is_hourly:
            market = market.hourly()
            published = published.hourly()
        extremes = Extremes.of(market, earlier)
        tamed = extremes.tame(market.alone())

        def completed(features: Rows, inputs: parts.Inputs) -> Rows:
            forecast_range, price_range = extremes.ranges(market, features["issued"])
            columns = {FORECAST_RANGE: forecast_range, PRICE_RANGE: price_range}
            columns |= inputs.as_published(published, features)
            return Rows({**features.columns, **columns}, market=market)

        rows = self.inputs.features(tamed, issues)
        if not len(rows):
            return rows
        rows = completed(rows, self.inputs)
        if not (with_base and self.builds_on):
            return rows
        base = self.inputs.base_features(tamed, issues, rows)
        return replace(rows, base=completed(base, self.base.inputs)) if base else rows

    def all_rows(self, market: MarketData) -> Rows:
        """Return the features of every issue that a market has the prices for."""
        return self.rows(screened(market), self._issues(market))

    def rows_until(self, market: MarketData, issued: pd.Timestamp, with_base: bool = True) -> Rows:
        """Return the rows whose last issue is ``issued``, from only what was known then."""
        issues = self._issues(market, issued)
        issues = issues[issues < issued].append(pd.DatetimeIndex([issued]))
        return self.rows(screened(market).as_of(issued), issues, with_base)

    def _issues(self, market: MarketData, until: pd.Timestamp | None = None) -> pd.DatetimeIndex:
        """Return a market's issue times, or say why it has none by the time ``until``."""
        reason = self.skip_reason(self.rules)
        if reason:
            raise InputError(f"{self.name} is skipped, as {reason}. Choose another product.")
        issues = self.schedule.issues(market)
        if issues.empty or (until and until < issues[0]):
            found = market.days_priced(until)
            needed = max(self.inputs.fewest_days, found + 1)
            raise ShortHistoryError(self.name, needed, found, "", "Add earlier data.")
        return issues

    def _make_base(self, params: Any) -> "Product":
        """Return the base product, given the base's section of params.yaml."""
        raise NotImplementedError

    def _set_quotes(self, quotes: Quotes | None) -> None:
        for part in (self.schedule, self.inputs, self.requests):
            part.quotes = quotes
        if self.builds_on:
            self.base._set_quotes(quotes)
