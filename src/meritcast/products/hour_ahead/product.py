"""The next hours' prices: issued at the start of each hour, for it and any ``hours`` after."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.forecasting.by_lead import CalibratorByLead
from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Fact, Issued, View, day_name
from meritcast.forecasting.parts import Inputs, Schedule
from meritcast.forecasting.prices import LeadScoring, NearParams, PricePresentation
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import DAY, HOUR
from meritcast.market.days import days_behind
from meritcast.market.rules import Rules, Terms
from meritcast.market.table import MarketData
from meritcast.products.hour_ahead import charts, features
from meritcast.products.hour_ahead.bands import OperatorAware
from meritcast.scoring import fit


class HourAheadParams(NearParams):
    stage_keys = {
        "features": {"hours"},
        "tune": {"loss", "vendor"},
        "backtest": {"loss", "quantiles", "high_price"},
        "train": {"loss", "quantiles"},
    }

    models: tuple[str, ...] = ("persistence", "operator", "mars", "regime_arx", "ensemble")
    hours: int = Field(1, ge=1, le=12)
    loss: Literal["mae", "rmse"] = "mae"
    high_price: float | None = None  # where the report's high prices start; None: from the prices


class HourAheadSchedule(Schedule):
    replays = True

    @property
    def leads(self) -> int:
        return self.params.hours

    def latest_issue(self, by: pd.Timestamp) -> pd.Timestamp:
        return self.clock.floor(pd.DatetimeIndex([by]), HOUR)[0]

    def issues(self, market: MarketData) -> pd.DatetimeIndex:
        first = self.clock.at(self.clock.days(market.priced[:1]) + 1)[0]
        return pd.date_range(
            first, self.latest_issue(market.complete_until()), freq=HOUR, unit="us"
        )

    def horizon(self, issued: pd.Timestamp) -> pd.DatetimeIndex:
        return pd.date_range(
            issued, periods=self.leads * HOUR // self.clock.step, freq=self.clock.step, unit="us"
        )


class HourAheadInputs(Inputs):
    reads_closing = True

    def history_days(self, column: str) -> int:
        return max(features.DEPTH, days_behind(self.rules, column) + 3)

    @property
    def optional(self) -> list[str]:
        return [name for name in self.rules.columns if self.rules.is_forecast(name)]

    def features(self, market: MarketData, issues: pd.DatetimeIndex) -> Rows:
        reach = 24 * max(map(self.history_days, market.table))
        return features.build(market, issues, reach, self.params.hours)

    def expected(self, rows: Rows, column: str) -> np.ndarray | None:
        return rows.columns.get(f"{column}.h0")


class HourAheadScoring(LeadScoring):
    def __init__(self, rules: Rules, params: HourAheadParams) -> None:
        super().__init__(rules, params)
        self.metric = params.loss

    def loss(self, rows: Rows) -> np.ndarray:
        return super().loss(rows) ** (2 if self.metric == "rmse" else 1)

    def headline(self, mean_loss: float) -> float:
        return mean_loss**0.5 if self.metric == "rmse" else mean_loss

    def scores(self, result: Rows) -> dict[str, float]:
        scored = result.scored()
        pair = scored["actual"], scored["forecast"]
        return super().scores(result) | {
            "correlation": fit.correlation(*pair),
            "fitting_rate": fit.fitting_rate(*pair),
        }


class HourAheadPresentation(PricePresentation):
    place = 4

    def outlook(self, issued: Issued) -> View:
        start, title = issued.table.index[0], "The next hour" + "s" * (len(issued.table) > 1)
        price = issued.price(issued.table["forecast"].iloc[0])
        fact = Fact(f"{day_name(start)}, from {start:%H:%M}", price, issued.terms.price_unit)
        return View(title, [fact], [issued.with_bands(title, self.params.quantiles, DAY)])

    def charts(self, results: Mapping[str, Rows], terms: Terms) -> list[Chart]:
        nearest = {model: rows.of_lead(1) for model, rows in results.items()}
        own = charts.build(nearest, self.clock, self.params.high_price, terms)
        return super().charts(results, terms) + own


class HourAhead(Product):
    name, baseline, recommended = "hour_ahead", "persistence", "ensemble"
    Params = HourAheadParams
    Schedule = HourAheadSchedule
    Inputs = HourAheadInputs
    Scoring = HourAheadScoring
    Presentation = HourAheadPresentation
    model_per_lead = True

    @classmethod
    def skip_reason(cls, rules: Rules) -> str | None:
        if rules.known.get("price") == "after_auction":
            return "the auction has set the price by then (`known.price` is after_auction)"
        if rules.known.get("price") == "after_day":
            return "the last hours' prices are not out by then (`known.price` is after_day)"
        return None

    def calibrator(self, settings: Any) -> Calibrator:
        bands = partial(OperatorAware, self.rules.hourly(), self.params.views(self.rules))
        return CalibratorByLead(bands, self.params.hours) if self.params.hours > 1 else bands()


PRODUCT = HourAhead
