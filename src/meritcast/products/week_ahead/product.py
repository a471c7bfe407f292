"""The next days' prices: issued at ``issue_time``, for each local interval from tomorrow on."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.forecasting.by_lead import CalibratorByLead
from meritcast.forecasting.day_before import DayBeforeInputs, DayBeforeSchedule
from meritcast.forecasting.params import ModelNames, NearParams
from meritcast.forecasting.product import Product
from meritcast.forecasting.requests import PriceRequests
from meritcast.forecasting.rows import Rows
from meritcast.market.table import MarketData
from meritcast.products.day_ahead.product import DayAhead, DayAheadBands
from meritcast.products.week_ahead.continuation import continued
from meritcast.products.week_ahead.features import DEPTH, TRUST_LOST_PER_DAY, build

# The settings of `pretrained` that say where its weights are, and where it runs.
_WEIGHTS_SETTINGS = ("weights", "revision", "device")


class WeekAheadParams(NearParams):
    """The section ``week_ahead`` of params.yaml."""

    models: ModelNames = ("naive", "ensemble")
    days: int = Field(7, ge=1, le=14)


class WeekAheadSchedule(DayBeforeSchedule):
    """One issue a day, with a lead for each of the coming ``days``."""

    @property
    def leads(self) -> int:
        return self.params.days

    def horizon(self, issued: pd.Timestamp) -> pd.DatetimeIndex:
        (day,) = self.rules.delivery_days(pd.DatetimeIndex([issued]))
        return self.clock.grid(day, day + self.leads - 1)


class WeekAheadInputs(DayBeforeInputs):
    """The last weeks of each column, and whatever vintages reach into the coming days."""

    depth = DEPTH

    def features(self, market: MarketData, issues: pd.DatetimeIndex) -> Rows:
        return build(market, self.rules.delivery_days(issues), self.params.days)

    def expected(self, rows: Rows, column: str) -> np.ndarray | None:
        """Trust a vintage less with each day ahead, as the learnt models do."""
        if f"{column}.ahead" not in rows.columns:
            return None
        usual = rows[f"{column}.usual"]
        trust = (1 - TRUST_LOST_PER_DAY) ** (rows["lead"] - 1)
        return usual + trust * (rows[f"{column}.ahead"] - usual)


class WeekAhead(Product):
    """The price of each interval of the coming days. The first day is ``day_ahead``'s."""

    name = "week_ahead"
    baseline = "naive"
    recommended = "ensemble"
    Params = WeekAheadParams
    Schedule = WeekAheadSchedule
    Inputs = WeekAheadInputs
    Requests = PriceRequests
    is_hourly = False
    reads_neighbours = True
    builds_on = DayAhead

    def follow(self, rows: Rows, base: Rows) -> Rows:
        rows = continued(rows, base, self.rules)
        return rows.plus({"forecast": self.within_reason(rows["forecast"], rows)})

    def calibrator(self, settings: Any) -> CalibratorByLead:
        make_bands = partial(DayAheadBands, self.rules, self.params.views(self.rules))
        return CalibratorByLead(make_bands, self.params.days)

    def _make_base(self, params: Any) -> DayAhead:
        """If only this product's section names the pretrained weights, the base uses them too."""
        of_the_week = self.params.settings.get("pretrained", {})
        shared = {key: of_the_week[key] for key in _WEIGHTS_SETTINGS if key in of_the_week}
        settings = params.settings | {"pretrained": shared | params.settings.get("pretrained", {})}
        return DayAhead(self.rules, params.model_copy(update={"settings": settings}))


PRODUCT = WeekAhead
