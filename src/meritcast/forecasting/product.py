"""The contract of a product: a question put to a market."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, ShortHistoryError
from meritcast.forecasting import parts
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
    """Names its ``parts``. Its models are the files in the folder ``models`` beside it."""

    name: ClassVar[str]
    baseline: ClassVar[str]
    recommended: ClassVar[str]
    hurdles: ClassVar[tuple[str, ...]] = ()  # simple rules that any champion must beat
    Params: ClassVar[type[ProductParams]]
    Schedule: ClassVar[type[parts.Schedule]]
    Inputs: ClassVar[type[parts.Inputs]]
    Scoring: ClassVar[type[parts.Scoring]]
    Presentation: ClassVar[type[parts.Presentation]]
    ignored_rules: ClassVar[frozenset[str]] = frozenset({"currency", "unit"})
    model_per_lead: ClassVar[bool] = False  # else one model sees the rows of all leads

    # A product that builds on another keeps it as `base`. Its models may then `follow` that
    # one's forecast. With a module `base_model`, it can also use that one's models as its own.
    builds_on: ClassVar[type["Product"] | None] = None
    follows_distribution: ClassVar[bool] = False  # whether that needs it calibrated
    base: "Product"

    def __init__(self, rules: Rules, params: Any, base_params: Any = None) -> None:
        self.rules = rules = Rules.model_validate(rules.model_dump(exclude=set(self.ignored_rules)))
        self.params, self.clock = params, rules.clock
        self.schedule = self.Schedule(rules, params)
        self.inputs = self.Inputs(rules, params)
        self.scoring = self.Scoring(rules, params)
        self.presentation = self.Presentation(rules, params)
        if self.builds_on:
            self.base = self.inputs.base = self._base(base_params or self.builds_on.Params())

    def _base(self, params: Any) -> "Product":
        """Return the product that this one builds on, given its section of params.yaml."""
        raise NotImplementedError

    def changed(self, rules: Rules | None = None, params: Any = None) -> Self:
        """Return the same product with other rules or params."""
        base_params = self.builds_on and self.base.params
        other = type(self)(rules or self.rules, params or self.params, base_params)
        other._set_quotes(self.schedule.quotes)
        return other

    def with_quotes(self, text: str | None) -> Self:
        """Return the product as the text of a file of forward prices shapes it."""
        if not text:
            return self
        (other := self.changed())._set_quotes(Quotes.parse(text, self.clock))
        return other

    def _set_quotes(self, quotes: Quotes | None) -> None:
        self.schedule.quotes = self.inputs.quotes = self.presentation.quotes = quotes
        if self.builds_on:
            self.base._set_quotes(quotes)

    @property
    def model_rules(self) -> str:
        """The rules that its models' forecasts depend on, as JSON."""
        return self.rules.model_copy(
            update={"thresholds": None} if self.params.has_classes else {}
        ).model_dump_json()

    def follow(self, rows: Rows, base: Rows) -> Rows:
        """Return rows with a model's ``forecast``, made to agree with the base product's.

        ``base`` holds that product's forecasts for the same time. It may lack some issues.
        """
        raise NotImplementedError

    @abstractmethod
    def calibrator(self, settings: Any) -> Calibrator:
        """Return what turns the forecasts of a model with these settings into the table."""

    def no_forecast(self, count: int) -> np.ndarray:
        """Return what stands for the ``forecast`` of a member that has too little history."""
        return np.full(count, np.nan)

    def bound(self, forecast: np.ndarray) -> np.ndarray:
        return np.clip(forecast, *self.rules.limits)

    def within_reason(self, forecast: np.ndarray, rows: Rows) -> np.ndarray:
        """Return a model's forecast held near the records of the prices that were known."""
        return self.bound(np.clip(forecast, *rows.range(FORECAST_RANGE)))

    @classmethod
    def skip_reason(cls, rules: Rules) -> str | None:
        """Return why the question makes no sense in a market, if it doesn't."""
        return None

    def with_defaults_from(self, market: MarketData | None) -> Self:
        """Return the product with thresholds from a market's first prices, if it has none."""
        needs_them = self.params.has_classes or self.scoring.needs_thresholds
        if self.rules.thresholds or not needs_them or market is None:
            return self
        thresholds = earliest_thresholds(market)
        return self.changed(self.rules.model_copy(update={"thresholds": thresholds}))

    def as_issued(self, rows: Rows) -> Self:
        """Return the product on the terms of the rows' newest issue, to judge its models by."""
        return self

    def for_request(self, options: Mapping[str, Any]) -> Self:
        """Return the product as a request's ``options`` want it."""
        return self

    def for_backtest(self, first: int, last: int) -> Self:
        """Return the product as a backtest of these days needs it."""
        return self

    def rows(
        self,
        market: MarketData,
        issues: pd.DatetimeIndex,
        with_base: bool = True,
        earlier: Extremes | None = None,
    ) -> Rows:
        """Return the features of these issues. A model that follows the base needs its rows too.

        ``earlier`` stands for the days before a market that holds only the last days.
        """
        published = as_scored(market)
        if self.scoring.hourly:
            market, published = market.hourly(), published.hourly()
        extremes = Extremes.of(market, earlier)
        tamed = extremes.tame(market)

        def completed(rows: Rows, inputs: parts.Inputs) -> Rows:
            ranges = extremes.ranges(market, rows["issued"])
            columns = dict(zip((FORECAST_RANGE, PRICE_RANGE), ranges, strict=True))
            columns |= inputs.as_published(published, rows)
            return Rows({**rows.columns, **columns}, _market=market)

        if not len(rows := self.inputs.features(tamed, issues)):
            return rows
        rows = completed(rows, self.inputs)
        if (
            with_base
            and self.builds_on
            and (base := self.inputs.base_features(tamed, issues, rows))
        ):
            return replace(rows, base=completed(base, self.base.inputs))
        return rows

    def all_rows(self, market: MarketData) -> Rows:
        return self.rows(screened(market), self._issues(market))

    def rows_until(self, market: MarketData, issued: pd.Timestamp, with_base: bool = True) -> Rows:
        """Return the rows whose last issue is ``issued``, from only what was known then."""
        issues = self._issues(market, issued)
        issues = issues[issues < issued].append(pd.DatetimeIndex([issued]))
        return self.rows(screened(market).as_of(issued), issues, with_base)

    def _issues(self, market: MarketData, until: pd.Timestamp | None = None) -> pd.DatetimeIndex:
        if reason := self.skip_reason(self.rules):
            raise InputError(f"{self.name} is skipped, as {reason}. Choose another product.")
        if (issues := self.schedule.issues(market)).empty or (until and until < issues[0]):
            found = market.days_priced(until)
            needed = max(self.inputs.fewest_days, found + 1)
            raise ShortHistoryError(self.name, needed, found, "", "Add earlier data.")
        return issues
