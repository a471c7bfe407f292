"""From a backtest of forecasts to one of an asset's plans."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from meritcast.api.backtest_models import BacktestResult, backtest_models
from meritcast.api.choice import params_for
from meritcast.common.errors import InputError
from meritcast.common.progress import progress
from meritcast.decisions.backtest import Followed, Moment, Outcome, follow, outcome
from meritcast.decisions.meters import Meters
from meritcast.decisions.site import Site
from meritcast.decisions.when import finer
from meritcast.forecasting.catalog import model_origins
from meritcast.forecasting.forecast import Forecast
from meritcast.market.clock import DAY, spans, utc
from meritcast.market.screen import screened
from meritcast.market.table import MarketData
from meritcast.operation.meter_forecasts import meter_forecasts
from meritcast.operation.planning import PRODUCTS, Prices, forecasts_at, gap_note
from meritcast.products import product_class
from meritcast.project.params import Params


def forecasts_to_plan_on(
    market: MarketData,
    product: str | None,
    days: tuple[int, int],
    model: str | None,
    params: Mapping[str, Any] | None,
    **options: Any,
) -> tuple[str, BacktestResult]:
    """Backtest the product that plans rest on, and return its name with the result."""
    product = product or _best_product(params_for(market, params), model)
    if product not in PRODUCTS:
        raise InputError(f"A plan cannot rest on {product}. Choose from: {', '.join(PRODUCTS)}.")
    options = {"trials": 0, "quotes": None, "paths": None, "after_auction": False} | options
    results = backtest_models(
        screened(market), product, *days, models=[model], params=params, **options
    )
    return product, results[0]


def _best_product(params: Params, model: str | None) -> str:
    """Return the best product for a plan that has the model, and that the project runs."""

    def rank(product: str) -> tuple[bool, bool]:
        models = model_origins(product_class(product), params.own_models)
        return model is None or model in models, product in params.products

    return max(PRODUCTS, key=rank)


@dataclass(frozen=True)
class Past:
    """Some past days, with all that was known at each time. Any site with these meters can run.

    Attributes:
        prices: The prices that came.
        meters: The meters as they turned out, with their forecasts.
        issues: Each forecast of the prices, by its issue time.
        first: The first day.
        last: The last day.
    """

    prices: Prices
    meters: Meters
    issues: Mapping[pd.Timestamp, Forecast]
    first: int
    last: int

    @classmethod
    def of(
        cls, meters: Meters, market: MarketData, forecasts: pd.DataFrame, first: int, last: int
    ) -> Self:
        """Return the days of a backtest, whose table is ``forecasts``."""
        by_issue = forecasts[["issued", "time", "mean"]].groupby("issued")
        issues = {issued: Forecast(rows.set_index("time")) for issued, rows in by_issue}
        meters = meters.with_forecasts(meter_forecasts(meters, first, last, market))
        return cls(Prices.of(market), meters, issues, first, last)

    def followed(
        self, site: Site, times: pd.DatetimeIndex | None = None, on_yesterday: bool = False
    ) -> Followed:
        """Run the loop of plans, and settle the days.

        Args:
            site: The site.
            times: When the site plans. Its books then open as a live site's do. By default it
                plans once for each day: at the issue time, or ``after_auction`` at the results.
            on_yesterday: Whether to repeat the latest known day's prices, in place of forecasts.
        """
        start, end = site.rules.clock.at(np.array([self.first, self.last + 1]))
        span = start if times is None else None, end
        times = self._usual_times(site) if times is None else times
        with progress("Planning", len(times), "day") as bar:
            moments = self._moments(times, on_yesterday, bar)
            followed = follow(site, moments, self.meters, self.prices.published, span)
        if not followed.days:
            raise InputError("None of these days has a forecast and all its prices. Choose others.")
        return followed

    def outcome(
        self, site: Site, times: pd.DatetimeIndex | None = None
    ) -> tuple[Outcome, list[str]]:
        """Return what a site's plans came to, with notes."""
        followed = self.followed(site, times)
        rival = self.followed(site, times, on_yesterday=True)
        return outcome(site, followed, rival, self.meters.clock), self.notes(site, followed)

    def notes(self, site: Site, followed: Followed) -> list[str]:
        """Return what a user should know about the figures of some settled days."""
        clock, table, notes = site.rules.clock, followed.table, list(self.meters.notes)
        steps = finer(table.index, clock.step, self.meters.clock.step)
        for key, profile in self.meters.profiles.items():
            if absent := np.isnan(profile.read(steps)).sum():
                notes.append(
                    f"{key} has no reading for {absent:,} of {len(steps):,} intervals, so its "
                    "expected value counts there, as if it had come true."
                )
            if profile.is_known_ahead:
                notes.append(f"{key} counts as known a day ahead, as its `known` says.")
        left_out = clock.grid(self.first, self.last).difference(table.index)
        if len(left_out):
            notes.append(f"Not planned, for lack of prices: {spans(left_out, clock.step)}.")
        if followed.gap:
            notes.append(gap_note(followed.gap, site.rules.currency, "Some plans were"))
        return [*notes, *_notes_on_limits(site, followed)]

    @cached_property
    def _known_at(self) -> np.ndarray:
        return self.prices.rules.known_at(self.prices.rules.target, self.prices.published.index)

    def _usual_times(self, site: Site) -> pd.DatetimeIndex:
        rules = site.rules
        if site.asset.decide == "before_auction":
            return pd.DatetimeIndex(list(self.issues))
        firsts = pd.DatetimeIndex([forecast.table.index[0] for forecast in self.issues.values()])
        return rules.clock.local(rules.known_at(rules.target, firsts))

    def _moments(self, times: pd.DatetimeIndex, on_yesterday: bool, bar: Any) -> Iterator[Moment]:
        issued = pd.DatetimeIndex(list(self.issues))
        counts = self._known_at.searchsorted(utc(times), "right")
        for now, issue, count in zip(
            times, issued.searchsorted(times, "right"), counts, strict=True
        ):
            if issue and count:
                prices = self.prices.until(self.prices.published.index[count - 1])
                forecasts = forecasts_at(now, self.issues[issued[issue - 1]], prices, self.meters)
                if on_yesterday:
                    forecasts = replace(forecasts, prices=_repeated(prices, forecasts.prices))
                yield Moment(now, prices.published, forecasts)
            bar.update()


def _repeated(prices: Prices, expected: pd.Series) -> pd.Series:
    """Return the known prices in some intervals, and else the latest price at the same time."""
    clock = prices.rules.clock
    recent = prices.credible.tail(7 * clock.slots_per_day).dropna()
    by_slot = recent.groupby(clock.slots(recent.index)).last()
    repeated = by_slot.reindex(clock.slots(expected.index)).set_axis(expected.index)
    return recent.reindex(expected.index).fillna(repeated).fillna(expected)


def _notes_on_limits(site: Site, followed: Followed) -> list[str]:
    """Return notes on the connection's limit, the peak charges, and the energy left in store."""
    notes, table, grid = [], followed.table, site.contract.grid
    limit = site.asset.in_its_units(grid.import_limit)
    if "peak_mw" in table:
        if (is_over := table["peak_mw"] > grid.most_import + 1e-6).any():
            notes.append(
                f"The site could not keep {limit} in {is_over.sum():,} intervals, and drew up to "
                f"{site.power_text(table['peak_mw'].max())}."
            )
        if (highest := table["unplanned_peak_mw"].max()) > grid.most_import + 1e-6:
            notes.append(
                f"Without a plan the site would draw up to {site.power_text(highest)}, beyond "
                f"{limit}. The savings count as if it could."
            )
    first, after = table.index[0], table.index[-1] + DAY
    for per in dict.fromkeys(peak.per for peak in site.contract.tariff.peaks):
        if (first.day, after.day) != (1, 1) or (
            per == "year" and (first.month, after.month) != (1, 1)
        ):
            notes.append(f"A {per} that these days cover only in part bears its whole peak charge.")
    if battery := site.contract.battery:
        left = table["stored_mwh"].iloc[-1] - battery.stored_in(followed.days[0].before.state)
        if left > 0.01 * battery.capacity_mwh:
            notes.append(
                f"The battery ends with {site.power_text(left)}h more in store than it began with. "
                "That energy is paid for but not yet used. Perfect foresight must leave as much."
            )
    return notes
