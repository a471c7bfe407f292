"""From a sampler's daily paths to those that are scored and served, which meet any quotes."""

from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.forecasting.calibrator import Calibrated, Calibrator
from meritcast.forecasting.forward_curve import ForwardCurve
from meritcast.forecasting.months import MonthsSchedule
from meritcast.forecasting.path_table import long_table
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import Clock
from meritcast.market.quotes import Quote
from meritcast.products.scenarios import tables
from meritcast.products.scenarios.query import Query
from meritcast.products.scenarios.sampler import Sampler

MOST_REPLY_ROWS = 500_000
_NO_PEAK_HOURS = (0, 0)


class AsDrawn(Calibrator):
    """Daily paths are scored as they were drawn, but for any base quotes that they must meet."""

    def __init__(self, schedule: MonthsSchedule) -> None:
        self.schedule = schedule

    def fit(self, record: Rows) -> Self:
        return self

    def calibrate(self, rows: Rows) -> Calibrated:
        paths = rows["forecast"]
        quotes = [quote for quote in _quotes_to_meet(self.schedule, rows) if not quote.is_peak]
        if quotes:
            rules = self.schedule.rules
            day_of_hour = _day_of_each_hour(rows, rules.hourly().clock)
            flat_hours = paths.T[:, day_of_hour]
            curve = ForwardCurve(quotes, rules, _NO_PEAK_HOURS, rows["day"][0], flat_hours)
            paths = tables.by_day(curve.moved(flat_hours), day_of_hour).T
        return Calibrated({"forecast": paths, **mean_and_band(paths)})


def mean_and_band(paths: np.ndarray) -> dict[str, np.ndarray]:
    """Return the columns ``mean``, ``q05`` and ``q95`` of (days, paths)."""
    lower, upper = np.quantile(paths, [0.05, 0.95], axis=1)
    return {"mean": paths.mean(axis=1), "q05": lower, "q95": upper}


def draw_table(sampler: Sampler, rows: Rows, schedule: MonthsSchedule) -> pd.DataFrame:
    """Draw one issue's paths, and return the table that the schedule's ``Query`` asks for."""
    query = Query.of(schedule.params)
    rules = schedule.rules
    clock = rules.hourly().clock
    issue_day = rows["day"][0]
    is_asked = (rows["date"] >= (query.start or 0)) & (rows["date"] <= schedule.last_day(issue_day))
    dates = rows["date"][is_asked]
    times = clock.at(dates) if query.output == "daily" else clock.grid(dates[0], dates[-1])
    _require_short_reply(query, len(times))

    daily = sampler.draw(rows, query.count, query.seed)
    hourly = None
    quotes = _quotes_to_meet(schedule, rows)
    if quotes:  # Quotes are met hour by hour, over their whole periods. The days then follow.
        hourly = tables.by_hour(sampler, daily, rows["date"], clock)
        curve = ForwardCurve(quotes, rules, query.peak_hours, issue_day, hourly["price"])
        hourly["price"] = curve.moved(hourly["price"])
        day_of_hour = _day_of_each_hour(rows, clock)
        daily = replace(daily, price=tables.by_day(hourly["price"], day_of_hour))
        hourly = {name: values[:, is_asked[day_of_hour]] for name, values in hourly.items()}
    daily = daily.on(is_asked)

    if query.output == "daily":
        series = {"price": daily.price}
        if daily.demand is not None:
            series["demand"] = daily.demand
        return long_table(series, times)
    hourly = hourly or tables.by_hour(sampler, daily, dates, clock)
    if query.output == "risk":
        usual_price = sampler.prices_.mean()
        thresholds = rules.thresholds or sorted([usual_price, 2 * usual_price])
        return tables.risk_table(hourly["price"], clock.hours(times), thresholds, rules)
    return long_table(hourly, times)


def _require_short_reply(query: Query, intervals: int) -> None:
    row_count = query.count * intervals
    if query.is_request and query.output != "risk" and row_count > MOST_REPLY_ROWS:
        raise InputError(
            f"The reply would have {row_count:,} rows, and the limit is "
            f"{MOST_REPLY_ROWS:,}. Lower `count`, or ask for `output` daily or risk."
        )


def _quotes_to_meet(schedule: MonthsSchedule, rows: Rows) -> list[Quote]:
    """Return an issue's quotes. Any level from mid_term already meets those of begun periods."""
    issue_day = rows["day"][0]
    quotes = schedule.quoted(issue_day)
    has_level = "expected" in rows.columns and not np.isnan(rows["expected"][0])
    return [quote for quote in quotes if quote.first >= issue_day] if has_level else quotes


def _day_of_each_hour(rows: Rows, hourly_clock: Clock) -> np.ndarray:
    """Return for each hour of an issue's period the number of its day, counted from 0."""
    first, last = rows["date"][0], rows["date"][-1]
    return hourly_clock.days(hourly_clock.grid(first, last)) - first
