"""Hourly prices for the coming months: issued as a month starts, and maybe again within it."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.forecasting.chart import Chart
from meritcast.forecasting.drivers import assumed_columns, fuel_ratio
from meritcast.forecasting.outlook import Issued, View
from meritcast.forecasting.parts import Inputs, Presentation
from meritcast.forecasting.prices import PriceScoring
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import FORECAST_RANGE, Rows
from meritcast.market.clock import first_day_of, month_of
from meritcast.market.rules import Terms
from meritcast.market.table import MarketData
from meritcast.products.mid_term import charts, contracts, features, outlook
from meritcast.products.mid_term.bands import TwoWays
from meritcast.products.mid_term.conditional import GIVEN, PROJECTED, ZONE
from meritcast.products.mid_term.schedule import (
    MOST_MONTHS,
    MidTermParams,
    MidTermQuery,
    MidTermSchedule,
)
from meritcast.scoring import point, zones


class MidTermInputs(Inputs):
    allows_late_inputs = False  # it projects what it is not given, and says so in `inputs`

    def history_days(self, column: str) -> int:
        return features.DEPTH

    @property
    def assumed(self) -> list[str]:
        return list(assumed_columns(self.rules).values())

    @property
    def optional(self) -> list[str]:
        return [name for name in self.rules.columns[1:] if name not in self.assumed]

    def features(
        self, market: MarketData, issues: pd.DatetimeIndex, until: np.ndarray | int = 0
    ) -> Rows:
        """Each issue reaches at least to the end of the month of its day in ``until``."""
        reach = MidTermSchedule(self.rules, self.params, self.quotes).reach
        ends = np.maximum(
            [*map(reach, self.clock.days(issues))], first_day_of(month_of(until) + 1) - 1
        )
        return features.build(market.hourly(), issues, ends.tolist())

    def as_published(self, market: MarketData, rows: Rows) -> dict[str, np.ndarray]:
        """The hours that a reissue already knows show their prices."""
        known = rows["price.known"].copy()
        if (is_known := ~np.isnan(known)).any():
            times = self.clock.local(rows["time"][is_known])
            each = np.arange(len(times))
            known[is_known] = market.values_at("price", times, each, rows["issued"][is_known])
        return super().as_published(market, rows) | {"price.known": known}


class MidTermScoring(PriceScoring):
    reference = "price.year"

    def loss(self, rows: Rows) -> np.ndarray:
        return super().loss(_unknown(rows))

    def scores(self, result: Rows) -> dict[str, float]:
        result = _unknown(result)
        actual, both = result["actual"], result["predicted"]
        return super().scores(result) | {
            "msre": zones.msre(actual, result["forecast"]),
            "mae_projected": point.mae(actual, both[:, PROJECTED]),
            "mae_given": point.mae(actual, both[:, GIVEN]),
        }


def _unknown(rows: Rows) -> Rows:
    """Leave out of the scores the hours whose prices a reissue already knew."""
    if "price.known" not in rows.columns:
        return rows
    return rows.plus({"actual": np.where(np.isnan(rows["price.known"]), rows["actual"], np.nan)})


class MidTermPresentation(Presentation):
    options = {"months": 0, "output": "hourly", "quotes": ""}  # 0 months: as params.yaml says
    place = 5

    def outlook(self, issued: Issued) -> View:
        return outlook.view(issued, self.params)

    def reply(self, table: pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame:
        if options.get("output") != "monthly":
            return table
        return contracts.by_month(table, self.params.peak_hours).reset_index()

    def charts(self, results: Mapping[str, Rows], terms: Terms) -> list[Chart]:
        return charts.build(results, self.clock, self.params.peak_hours, terms)


class MidTerm(Product):
    name, baseline, recommended = "mid_term", "naive", "ensemble"
    hurdles = ("recent",)
    Params = MidTermParams
    Schedule = MidTermSchedule
    Inputs = MidTermInputs
    Scoring = MidTermScoring
    Presentation = MidTermPresentation
    schedule: MidTermSchedule
    ignored_rules = frozenset({"currency"})

    def calibrator(self, settings: Any) -> TwoWays:
        return TwoWays(self.schedule, MidTermQuery.of(self.params))

    def bound(self, forecast: np.ndarray) -> np.ndarray:
        return np.column_stack([super().bound(forecast[:, :ZONE]), forecast[:, ZONE:]])

    def within_reason(self, forecast: np.ndarray, rows: Rows) -> np.ndarray:
        """A given gas price above the projected one raises the ceiling in proportion."""
        (lowest, highest), held = rows.range(FORECAST_RANGE), forecast.copy()
        held[:, PROJECTED] = np.clip(forecast[:, PROJECTED], lowest, highest)
        if "given.gas" in rows.columns:
            dearer = np.maximum(fuel_ratio(rows["given.gas"], rows["projected.gas"]), 1)
            highest = np.maximum(highest, dearer * highest)
        held[:, GIVEN] = np.clip(forecast[:, GIVEN], lowest, highest)
        return self.bound(held)

    def as_issued(self, rows: Rows) -> Self:
        """Unless the market has load and gas for the whole horizon, they are projected."""
        if rows["given"][-1]:
            return self
        return self.changed(params=MidTermQuery.of(self.params, inputs="projected"))

    def for_request(self, options: Mapping[str, Any]) -> Self:
        months = options.get("months") or self.params.months
        if not 1 <= months <= MOST_MONTHS:
            raise InputError(f"`months` is {months}. Ask for 1 to {MOST_MONTHS}.")
        if options.get("output", "hourly") not in ("hourly", "monthly"):
            raise InputError(f"`output` is {options['output']!r}. Ask for hourly or monthly.")
        is_monthly = options.get("output") == "monthly"
        params = MidTermQuery.of(self.params, months=months, is_request=True, is_monthly=is_monthly)
        return self.changed(params=params).with_quotes(options.get("quotes"))

    def for_backtest(self, first: int, last: int) -> Self:
        return self.changed(params=MidTermQuery.of(self.params, reissued=(first, last)))


PRODUCT = MidTerm
