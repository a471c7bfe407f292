"""Hourly prices for the coming months: issued as a month starts, and maybe again within it."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.forecasting.drivers import assumed_columns, fuel_ratio
from meritcast.forecasting.parts import Inputs
from meritcast.forecasting.product import Product
from meritcast.forecasting.requests import Predicted, Reply, Requests
from meritcast.forecasting.rows import FORECAST_RANGE, Rows
from meritcast.market.clock import first_day_of, month_of
from meritcast.market.table import MarketData
from meritcast.products.mid_term import contracts, features
from meritcast.products.mid_term.bands import TwoWays
from meritcast.products.mid_term.conditional import GIVEN, PROJECTED, ZONE
from meritcast.products.mid_term.schedule import (
    MOST_MONTHS,
    MidTermParams,
    MidTermQuery,
    MidTermSchedule,
)


class MidTermInputs(Inputs):
    """The last year of prices, and the horizon's load and gas price: as given, and projected."""

    # An input that is not given is projected, and the column `inputs` says so. None is ever late.
    allows_late_inputs = False

    def history_days(self, column: str) -> int:
        return features.DEPTH

    @property
    def assumed(self) -> list[str]:
        return list(assumed_columns(self.rules).values())

    @property
    def optional(self) -> list[str]:
        return [name for name in self.rules.covariates if name not in self.assumed]

    def features(
        self, market: MarketData, issues: pd.DatetimeIndex, until: np.ndarray | int = 0
    ) -> Rows:
        """Return the features. ``until`` has a day for each issue, whose month it must cover."""
        schedule = MidTermSchedule(self.rules, self.params, self.quotes)
        usual_ends = [schedule.reach(day) for day in self.clock.days(issues)]
        ends = np.maximum(usual_ends, first_day_of(month_of(until) + 1) - 1)
        return features.build(market.hourly(), issues, ends.tolist())

    def as_published(self, market: MarketData, rows: Rows) -> dict[str, np.ndarray]:
        """Add the prices of the hours that a reissue already knows, since its table shows them."""
        known = rows["price.known"].copy()
        is_known = ~np.isnan(known)
        if is_known.any():
            times = self.clock.local(rows["time"][is_known])
            positions = np.arange(len(times))
            known[is_known] = market.values_at("price", times, positions, rows["issued"][is_known])
        return super().as_published(market, rows) | {"price.known": known}


class MidTermRequests(Requests):
    """A request may ask for other ``months``, for monthly averages, and to meet ``quotes``."""

    options = {"months": 0, "output": "hourly", "quotes": ""}  # With 0 months, params.yaml decides.

    def reply(self, issue: Predicted, options: Mapping[str, Any]) -> Reply:
        hourly = super().reply(issue, options)
        if options.get("output") != "monthly":
            return hourly
        return Reply(contracts.by_month(hourly.table, self.params.peak_hours).reset_index())


class MidTerm(Product):
    """The price of each hour of the coming months.

    A model's ``forecast`` has several columns here, which ``conditional.py`` names.
    """

    name = "mid_term"
    baseline = "naive"
    recommended = "ensemble"
    hurdles = ("recent",)
    Params = MidTermParams
    Schedule = MidTermSchedule
    Inputs = MidTermInputs
    Requests = MidTermRequests
    needs_unit = True
    schedule: MidTermSchedule

    def calibrator(self, settings: Any) -> TwoWays:
        return TwoWays(self.schedule, MidTermQuery.of(self.params))

    def bound(self, forecast: np.ndarray) -> np.ndarray:
        return np.column_stack([super().bound(forecast[:, :ZONE]), forecast[:, ZONE:]])

    def within_reason(self, forecast: np.ndarray, rows: Rows) -> np.ndarray:
        """A given gas price above the projected one raises the ceiling in proportion."""
        lowest, highest = rows.range(FORECAST_RANGE)
        held = forecast.copy()
        held[:, PROJECTED] = np.clip(forecast[:, PROJECTED], lowest, highest)
        if "given.gas" in rows.columns:
            dearer = np.maximum(fuel_ratio(rows["given.gas"], rows["projected.gas"]), 1)
            highest = np.maximum(highest, dearer * highest)
        held[:, GIVEN] = np.clip(forecast[:, GIVEN], lowest, highest)
        return self.bound(held)

    def as_issued(self, rows: Rows) -> Self:
        """Project load and gas, unless the market has both for the whole horizon."""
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
