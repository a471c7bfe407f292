"""The live run of the loop of plans: one more step, from where the asset's folder stands."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.common.files import write_text
from meritcast.decisions.asset import read_asset
from meritcast.decisions.books import Books
from meritcast.decisions.decide import Plan
from meritcast.decisions.loop import Standing, Step, step
from meritcast.decisions.meters import Meters
from meritcast.decisions.site import Site
from meritcast.forecasting.forecast import Forecast
from meritcast.market.clock import DAY
from meritcast.market.table import MarketData
from meritcast.operation import timing
from meritcast.operation.issued import IssuedForecast, as_issued, forecast_archive
from meritcast.operation.plan_card import card_of
from meritcast.operation.plan_record import PlanRecord, plan_text
from meritcast.operation.planning import (
    PRODUCTS,
    Prices,
    Shown,
    forecasts_at,
    is_live,
    time_of_data,
)
from meritcast.project.paths import AssetPaths, MarketPaths
from meritcast.project.roster import listed
from meritcast.report.plans import PlanCard

_SAME_PLAN = 1e-6  # A plan that differs by less from the standing ones is not archived.
# This gives the meters' forecasts, from the meters as they are known and a first and a last day.
Forecaster = Callable[[Meters, int, int], dict[str, pd.Series]]


@dataclass(frozen=True)
class LiveSite:
    """A site now.

    Attributes:
        site: The site.
        market: Its market, as it came.
        forecast: The newest forecast.
        issued: That forecast's issue time.
        record: The asset's folder, if a project plans for it.
        is_baseline: Whether the forecast is the baseline's, as the champion could not answer.
    """

    site: Site
    market: MarketData
    forecast: Forecast
    issued: pd.Timestamp
    record: PlanRecord | None
    is_baseline: bool = False

    @classmethod
    def of(cls, paths: AssetPaths, entry: IssuedForecast) -> Self:
        """Return a project's asset, with one of its market's issued forecasts."""
        market = MarketData.load(paths.table)
        site = Site.of(paths.file, read_asset(paths.file), market.rules, market.actual)
        forecast, issued = as_issued(entry, market.rules.clock), pd.Timestamp(entry.about.issued)
        record = PlanRecord(paths.plans, paths.market, site)
        return cls(site, market, forecast, issued, record, is_baseline=not entry.about.version)

    @cached_property
    def prices(self) -> Prices:
        """The prices that have come."""
        return Prices.of(self.market)

    @cached_property
    def settled(self) -> tuple[pd.DataFrame, Books | None]:
        """The settled intervals, and the books after them."""
        return self.record.settled() if self.record else (pd.DataFrame(), None)

    @cached_property
    def clock_time(self) -> tuple[pd.Timestamp, bool]:
        """The time now, and whether that is by the wall clock. Time never goes back."""
        newest = self.record and self.record.newest_plan()
        ends = [
            self.forecast.table.index[-1],
            *([pd.Timestamp(newest.about.until)] if newest else []),
        ]
        if is_live(self.market.rules, max(ends)):
            return timing.wall_clock().floor("s").tz_convert(self.market.rules.timezone), True
        now = time_of_data(self.prices, self.issued)
        if newest and newest.about.made:
            now = max(now, pd.Timestamp(newest.about.made).tz_convert(now.tz))
        return now, False

    def step(
        self, now: pd.Timestamp, forecaster: Forecaster, stored_mwh: float | None = None
    ) -> tuple[Standing, Step, Shown]:
        """Return where the loop stood, its next step, and the plan. Nothing is stored.

        ``stored_mwh`` is the battery's charge at the plan's start, if that is given.
        """
        site, clock, books = self.site, self.site.rules.clock, self.settled[1]
        since = books.state.at - clock.step if books else None
        reported = self.record.reported(since) if self.record else None
        meters = replace(Meters.read(site), reported=reported)
        forecasts = forecasts_at(now, self.forecast, self.prices, meters)
        meters = forecasts.meters
        last_day = clock.day(forecasts.first)
        meters = meters.with_forecasts(forecaster(meters, min(clock.day(now), last_day), last_day))
        forecasts = replace(forecasts, meters=meters, stored_mwh=stored_mwh)
        standing = self.record.standing(books, meters) if self.record else Standing()
        done = step(site, standing, now, self.prices.published, forecasts)
        if not done.plan:
            raise InputError(
                f"The newest forecast, of {self.issued.isoformat()}, is over. Check the market's "
                "prices."
            )
        return standing, done, Shown(site, done.plan, self.forecast, forecasts)


def issue_plan(paths: AssetPaths) -> tuple[PlanCard, pd.Timestamp | None]:
    """Do the step `plan`. Return the asset's card and, if time moves it on, until when it holds."""
    from meritcast.operation.meter_forecasts import meter_forecasts

    newest = newest_forecast(paths)
    if not newest:  # If that is a fault, the product has an alert of its own.
        read_asset(paths.file)
        why = f"{paths.market} has no forecast of {' or '.join(PRODUCTS)} to plan on."
        return PlanCard(name=paths.asset, market=paths.market, notes=[why]), None
    live = LiveSite.of(paths, newest[1])
    assert live.record
    live.record.check()

    def forecaster(meters: Meters, first: int, last: int) -> dict[str, pd.Series]:
        return meter_forecasts(meters, first, last, live.market, paths.meter_cache)

    now, is_by_wall_clock = live.clock_time
    card, _ = keep_step(paths, live, newest[0], now, forecaster)
    clock = live.site.rules.clock
    next_interval = clock.floor(pd.DatetimeIndex([now]), clock.step)[0] + clock.step
    return card, next_interval if is_by_wall_clock else None


def keep_step(
    paths: AssetPaths,
    live: LiveSite,
    product: str,
    now: pd.Timestamp,
    forecaster: Forecaster,
) -> tuple[PlanCard, pd.DataFrame]:
    """Do the loop's next step, archive what is new, and return the asset's card and its plan."""
    record, issued = live.record, live.issued.isoformat()
    assert record
    before, done, shown = live.step(now, forecaster)
    plan = shown.plan
    # An interval that had neither a plan nor a price has nothing to show.
    tables = [day.table.dropna(subset="price") for day in done.settled]
    if any(map(len, tables)):
        record.add_settled(pd.concat(tables), done.settled[-1].after)
    if not _is_standing(plan, before):
        profiles = shown.forecasts.meters.profiles
        forecasts = {key: p.forecast for key, p in profiles.items() if p.forecast is not None}
        record.add_plan(plan, now, (product, issued), forecasts)

    tables.insert(0, live.settled[0])
    settled = pd.concat([table for table in tables if len(table)] or tables)
    open_rows = done.standing.schedule.assign(actual=np.nan, saved=np.nan)
    schedule = pd.concat([settled, open_rows]) if len(settled) else open_rows
    schedule = schedule[list(dict.fromkeys([*open_rows, *schedule]))]
    write_text(paths.latest_plan, plan_text(shown.table))
    write_text(paths.schedule, plan_text(schedule))
    recent = schedule[plan.table.index[0] - 2 * DAY :]
    card = card_of(shown, live.is_baseline, settled, done.standing, now)
    fields = {
        "name": paths.asset,
        "market": paths.market,
        "issued": issued,
        "alerts": tuple(record.damage.values()),
        "plan_csv": plan_text(shown.table),
        "schedule_csv": plan_text(recent),
    }
    return card.model_copy(update=fields), shown.table


def newest_forecast(paths: MarketPaths) -> tuple[str, IssuedForecast] | None:
    """Return the newest issue that a plan can rest on, with its product."""
    found = []
    for product in PRODUCTS:
        if product in listed(paths, paths.market).products:
            entry = forecast_archive(paths.of(paths.market, product).forecasts).newest()
            if entry:
                found.append((product, entry))
    return max(found, key=lambda pair: pd.Timestamp(pair[1].about.issued), default=None)


def _is_standing(plan: Plan, standing: Standing) -> bool:
    """Say whether a plan changes nothing of what the earlier plans have said."""
    if not standing.contracts or standing.contracts[-1][1] != plan.contract:
        return False
    if plan.opens and not (standing.orders and standing.orders[-1].start >= plan.table.index[-1]):
        return False
    earlier = standing.schedule.reindex_like(plan.table)
    is_same = np.allclose(plan.table, earlier, rtol=0, atol=_SAME_PLAN, equal_nan=True)
    return is_same and standing.schedule.index[-1] == plan.table.index[-1]
