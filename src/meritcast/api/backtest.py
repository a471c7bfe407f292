"""Forecasting past days as they would have been forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from meritcast.api.backtest_models import BacktestResult, backtest_models
from meritcast.api.backtest_zones import backtest_zones
from meritcast.api.market import Zones, require_market
from meritcast.api.plan_forecasts import forecasts_to_plan_on, past_of
from meritcast.api.request import QuotesFile
from meritcast.common.errors import InputError
from meritcast.decisions.asset import read_asset
from meritcast.decisions.meters import Meters
from meritcast.decisions.site import Site
from meritcast.forecasting.chart import Chart
from meritcast.market.clock import day_of
from meritcast.market.screen import screened
from meritcast.market.table import MarketData
from meritcast.report.leaderboard import subject


def backtest(
    market: MarketData | Zones,
    product: str | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    *,
    model: str | None = None,
    trials: int = 0,
    params: Mapping[str, Any] | None = None,
    quotes: QuotesFile = None,
    paths: int | None = None,
    asset: str | PathLike[str] | None = None,
    after_auction: bool = False,
    series: str | None = None,
    times: Sequence[str | datetime] = (),
) -> BacktestResult:
    """Forecast past days, each from what was known at its issue time.

    The working folder's params.yaml and models/ are used, if it has them.

    Args:
        market: From ``read`` or ``Market.from_frame``. The zones of a file are backtested at once.
        product: Such as ``day_ahead``. With an asset it may be left out, and is then
            ``week_ahead``, or ``day_ahead`` for a model that only ``day_ahead`` has.
        start: The first day, on the market's clock.
        end: The last day.
        model: By default the product's recommended one.
        trials: Tune first with this many trials, on the days before ``start``.
        params: Keys of params.yaml to override, such as ``day_ahead.quantiles``.
        quotes: Forward prices as a file or a frame, in place of the market's.
        paths: Draw this many paths for each issue, in place of the table, and add the energy score.
        asset: The path of an asset's file. Each day is then planned, and scored in money.
        after_auction: Backtest each day's second issue, which follows the auction's results.
        series: Forecast this series of the market, in place of its price.
        times: With an asset, plan at just these times, as live runs at those times would have.

    Example::

        result = meritcast.backtest(market, "day_ahead", "2024-04-01", "2024-04-07", model="lear")
        print(result.scores["mae"])
    """
    first, last = span_of(start, end)
    if isinstance(market, Zones) and product and asset is None:
        arguments: dict[str, Any] = {"trials": trials, "params": params, "quotes": quotes}
        arguments |= {"models": [model], "paths": paths, "after_auction": after_auction}
        return backtest_zones(market, series, product, first, last, arguments)
    market = require_market(market, series)
    if asset is not None:
        if paths is not None:
            raise InputError("`paths` does not go with `asset`. Leave one out.")
        if after_auction:
            raise InputError("`after_auction` does not go with `asset`, whose file has `decide`.")
        site = Site.of(Path(asset), read_asset(Path(asset)), market.rules, market.actual)
        moments = None
        if times:
            texts = [time.isoformat() if isinstance(time, datetime) else time for time in times]
            moments = market.rules.clock.parse_all(texts, "`times`, entry").sort_values()
        options = {"product": product, "model": model, "trials": trials, "quotes": quotes}
        return _backtest_plans(site, market, (first, last), moments, params=params, **options)
    if times:
        raise InputError("`times` goes with `asset`. Leave it out.")
    if product is None:
        raise InputError("Give a `product`, such as day_ahead, or an `asset`.")
    (result,) = backtest_models(
        screened(market),
        product,
        first,
        last,
        models=[model],
        trials=trials,
        params=params,
        quotes=quotes,
        paths=paths,
        after_auction=after_auction,
    )
    return result


def _backtest_plans(
    site: Site,
    market: MarketData,
    days: tuple[int, int],
    times: pd.DatetimeIndex | None,
    **options: Any,
) -> BacktestResult:
    """Backtest the forecasts, run the loop of plans on them, and score the plans in money."""
    meters = Meters.read(site, with_metered=False)
    first, last = days
    # A run on the last day has the forecast of the day after.
    last_forecast = last if times is None else max(last, market.rules.delivery_days(times[-1:])[0])
    product, forecasts = forecasts_to_plan_on(market, days=(first, last_forecast), **options)
    markets = {name: market.with_target(name) for name in site.series}
    model, params = options["model"], options["params"]
    past = past_of(site, meters, markets, forecasts, (first, last_forecast), model, params)
    outcome, notes = replace(past, last=last).outcome(site, times)
    saved = {
        "the plans": outcome.table["saved"],
        "on yesterday's prices": outcome.saved_on_yesterday,
    }
    if outcome.saved_on_price_alone is not None:
        saved = {"the plans": saved["the plans"], "the price alone": outcome.saved_on_price_alone}
    gained = pd.DataFrame(saved).cumsum().ffill()
    chart = Chart("money", "Gained by planning", gained, unit=market.rules.currency)
    return replace(
        forecasts,
        scores=outcome.scores,
        table=outcome.table.reset_index(),
        notes=(f"The plans rest on {product}.", *forecasts.notes, *notes),
        _chart=lambda: chart,
        _subject=subject(site.file.stem, market.rules.simulated),
        by_month=outcome.by_month,
        _scored=None,
    )


def span_of(start: str | date | None, end: str | date | None) -> tuple[int, int]:
    """Return the numbers of a backtest's first and last day."""
    first, last = _day(start, "start"), _day(end, "end")
    if last < first:
        raise InputError(f"`end` {end} is before `start` {start}. Swap them.")
    return first, last


def _day(value: Any, name: str) -> int:
    try:
        value = value.date() if isinstance(value, datetime) else value
        return day_of(value if isinstance(value, date) else date.fromisoformat(value))
    except (TypeError, ValueError):
        raise InputError(f"`{name}`: {value!r} is no date. Write it like 2024-03-30.") from None
