"""The next days' prices: issued at ``issue_time``, for each local interval from tomorrow on."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.forecasting.by_lead import CalibratorByLead
from meritcast.forecasting.day_before import DayBeforeInputs, DayBeforeSchedule
from meritcast.forecasting.outlook import Fact, Issued, View, day_name
from meritcast.forecasting.prices import LeadScoring, NearParams, PricePresentation
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import DAY
from meritcast.market.table import MarketData
from meritcast.products.day_ahead.product import DayAhead, DayAheadBands
from meritcast.products.week_ahead.continuation import continued
from meritcast.products.week_ahead.features import DEPTH, TRUST_LOST_PER_DAY, build

_ISSUES_DRAWN = 3


class WeekAheadParams(NearParams):
    stage_keys = {"features": {"days"}, **NearParams.stage_keys}

    models: tuple[str, ...] = ("naive", "ensemble")
    days: int = Field(7, ge=1, le=14)


class WeekAheadSchedule(DayBeforeSchedule):
    @property
    def leads(self) -> int:
        return self.params.days

    def horizon(self, issued: pd.Timestamp) -> pd.DatetimeIndex:
        (day,) = self.rules.delivery_days(pd.DatetimeIndex([issued]))
        return self.clock.grid(day, day + self.leads - 1)


class WeekAheadInputs(DayBeforeInputs):
    depth = DEPTH

    def features(self, market: MarketData, issues: pd.DatetimeIndex) -> Rows:
        return build(market, self.rules.delivery_days(issues), self.params.days)

    def expected(self, rows: Rows, column: str) -> np.ndarray | None:
        """A vintage counts for less with each day ahead, as in the learnt models."""
        if f"{column}.ahead" not in rows.columns:
            return None
        usual, trust = rows[f"{column}.usual"], (1 - TRUST_LOST_PER_DAY) ** (rows["lead"] - 1)
        return usual + trust * (rows[f"{column}.ahead"] - usual)


class WeekAheadScoring(LeadScoring):
    hourly = False


class WeekAheadPresentation(PricePresentation):
    place = 1

    def outlook(self, issued: Issued) -> View:
        forecast, unit = issued.table["mean"], issued.terms.price_unit
        days = forecast.groupby(forecast.index.tz_localize(None).normalize()).mean()
        span = f"{unit}, {day_name(days.index[0])} to {day_name(days.index[-1])}"
        facts = [Fact("Average", issued.price(forecast.mean()), span)] + [
            Fact(label, day_name(day), f"{issued.price(days[day])} on average")
            for label, day in (("Cheapest day", days.idxmin()), ("Dearest day", days.idxmax()))
        ]
        title = "The coming week" if len(days) == 7 else "The coming days"
        return View(title, facts, [issued.with_bands(title, self.params.quantiles, 3 * DAY)])

    def drawn(self, rows: Rows) -> Rows:
        """Return a few whole forecasts, each starting where the one before ends."""
        days = rows.days[-1] - self.params.days * np.arange(_ISSUES_DRAWN)
        return rows.take(np.isin(rows["day"], days))


class WeekAhead(Product):
    name, baseline, recommended = "week_ahead", "naive", "ensemble"
    Params = WeekAheadParams
    Schedule = WeekAheadSchedule
    Inputs = WeekAheadInputs
    Scoring = WeekAheadScoring
    Presentation = WeekAheadPresentation
    builds_on = DayAhead

    def _base(self, params: Any) -> DayAhead:
        """Where only this product's section says which pretrained weights to use, both use them."""
        ours = self.params.settings.get("pretrained", {})
        shared = {key: ours[key] for key in ours.keys() & {"weights", "revision", "device"}}
        settings = params.settings | {"pretrained": shared | params.settings.get("pretrained", {})}
        return DayAhead(self.rules, params.model_copy(update={"settings": settings}))

    def follow(self, rows: Rows, base: Rows) -> Rows:
        rows = continued(rows, base, self.rules)
        return rows.plus({"forecast": self.within_reason(rows["forecast"], rows)})

    def calibrator(self, settings: Any) -> CalibratorByLead:
        bands = partial(DayAheadBands, self.rules, self.params.views(self.rules))
        return CalibratorByLead(bands, self.params.days)


PRODUCT = WeekAhead
