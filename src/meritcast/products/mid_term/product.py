"""Hourly prices for the coming months: issued at the midnight that starts a month."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.errors import InputError
from meritcast.market.clock import date_of, first_day_of, month_of
from meritcast.market.table import Market
from meritcast.products.conformal import Conformal
from meritcast.products.drivers import assumed_columns
from meritcast.products.exhibit import Exhibit
from meritcast.products.mid_term import contracts, exhibits, features
from meritcast.products.mid_term.conditional import GIVEN, PROJECTED, ZONE
from meritcast.products.model import Calibrator
from meritcast.products.prices import PriceParams, PriceProduct
from meritcast.products.product import MonthlyTuning
from meritcast.products.recipe import Recipe
from meritcast.products.rows import Rows
from meritcast.scoring import point, zones

_MOST_MONTHS = 6


class MidTermParams(PriceParams):
    stage_keys = {
        "features": {"months"},
        "tune": {"inputs"},
        "backtest": {"inputs", "quantiles"},
        "train": {"inputs", "quantiles", "peak_hours"},
    }

    models: tuple[str, ...] = ("naive", "lssvm", "ensemble")
    tuning: MonthlyTuning = MonthlyTuning()
    holdout_days: int = Field(122, ge=28)
    calibration_days: int = Field(365, ge=7)
    months: int = Field(_MOST_MONTHS, ge=1, le=_MOST_MONTHS)
    inputs: Literal["given", "projected"] = "given"
    peak_hours: tuple[int, int] = (8, 20)  # on weekdays, from and until


class TwoWays(Calibrator):
    """Bands from the errors on given inputs where they are given, and else on projected ones."""

    def __init__(self, product: "MidTerm") -> None:
        self.product, self.way = product, GIVEN if product.params.inputs == "given" else PROJECTED

    def fit(self, record: Rows) -> Self:
        ways = (
            record.plus({"forecast": record["forecast"][:, way]}) for way in (self.way, PROJECTED)
        )
        self.errors_ = [self._conformal().fit(way).learnt for way in ways]
        return self

    def apply(self, rows: Rows) -> dict[str, np.ndarray]:
        given, rows, bands = rows["given"] & (self.way == GIVEN), rows.plus(self.plain(rows)), []
        for errors in self.errors_:
            (conformal := self._conformal()).learnt = errors
            bands.append(conformal.apply(rows))
        columns = {name: np.where(given, bands[0][name], bands[1][name]) for name in bands[0]}
        return columns | {"inputs": np.where(given, "given", "projected")}

    def plain(self, rows: Rows) -> dict[str, np.ndarray]:
        return {"forecast": rows["forecast"][:, self.way]}

    def _conformal(self) -> Conformal:
        return Conformal(self.product, self.product.params.quantiles, adaptive=False)


class MidTerm(PriceProduct):
    name = "mid_term"
    baseline = "naive"
    recommended = "ensemble"
    Params = MidTermParams
    params: MidTermParams
    days_per_issue = 365.25 / 12
    reference = "price.year"
    options = {"months": 0, "output": "hourly"}  # 0 months is the horizon of params.yaml

    def asked(self, options: Mapping[str, Any]) -> Self:
        months = options.get("months") or self.params.months
        if not 1 <= months <= _MOST_MONTHS:
            raise InputError(f"`months` is {months}. Ask for 1 to {_MOST_MONTHS}.")
        if options.get("output", "hourly") not in ("hourly", "monthly"):
            raise InputError(f"`output` is {options['output']!r}. Ask for hourly or monthly.")
        return type(self)(self.rules, self.params.model_copy(update={"months": months}))

    def present(self, table: pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame:
        if options.get("output") != "monthly":
            return table
        means = contracts.averages(
            table["forecast"].to_numpy(), table["time"], self.params.peak_hours
        )
        inputs = (
            table["inputs"].groupby(contracts.month_starts(table["time"])).max()
        )  # any projected
        return means.assign(inputs=inputs).reset_index()

    def latest_issue(self, by: pd.Timestamp) -> pd.Timestamp:
        return self.clock.at(first_day_of(month_of(np.array([self.clock.day(by)]))))[0]

    def issues(self, market: Market) -> pd.DatetimeIndex:
        first, last = self.clock.day(market.priced[0]), self.clock.day(market.complete_until())
        last = min(last, self.clock.day(market.priced[-1]) + 1)
        return self.clock.at(
            first_day_of(np.arange(int(month_of(first - 1)), int(month_of(last))) + 1)
        )

    def schedule(self, first: int, last: int) -> np.ndarray:
        if date_of(first).day != 1:
            raise InputError("mid_term is issued on the first of a month. Set --start to one.")
        return first_day_of(
            np.arange(int(month_of(first)), int(month_of(last)) + 1, self.params.months)
        )

    def horizon(self, issued: pd.Timestamp) -> pd.DatetimeIndex:
        return features.horizon(self.clock, self.clock.day(issued), self.params.months)

    def history_days(self, column: str) -> int:
        return features.DEPTH

    @property
    def assumed(self) -> list[str]:
        return list(assumed_columns(self.rules).values())

    @property
    def optional_inputs(self) -> list[str]:
        return [name for name in self.rules.columns[1:] if name not in self.assumed]

    def features(self, market: Market, issues: pd.DatetimeIndex) -> Rows:
        return features.build(market.hourly(), issues, self.params.months)

    def bound(self, forecast: np.ndarray) -> np.ndarray:
        return np.column_stack([super().bound(forecast[:, :ZONE]), forecast[:, ZONE:]])

    def calibrator(self, recipe: Recipe) -> Calibrator:
        return TwoWays(self)

    def error_hints(self, rows: Rows, profile: np.ndarray) -> list[np.ndarray]:
        size = np.abs(rows["forecast"])
        return [size, size * profile, size * np.sqrt(rows["lead"])]

    def scores(self, result: Rows) -> dict[str, float]:
        actual, both = result["actual"], result["predicted"]
        return super().scores(result) | {
            "msre": zones.msre(actual, result["forecast"]),
            "mae_given": point.mae(actual, both[:, GIVEN]),
            "mae_projected": point.mae(actual, both[:, PROJECTED]),
        }

    def exhibits(self, results: Mapping[str, Rows], currency: str) -> list[Exhibit]:
        return exhibits.build(results, self.clock, self.params.peak_hours, currency)


PRODUCT = MidTerm
