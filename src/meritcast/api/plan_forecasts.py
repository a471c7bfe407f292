"""The backtests of the forecasts that an asset's plans rest on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from meritcast.api.backtest_models import BacktestResult, backtest_models
from meritcast.api.choice import params_for
from meritcast.api.plan_backtest import Past
from meritcast.common.errors import InputError
from meritcast.decisions.meters import Meters
from meritcast.decisions.site import Site
from meritcast.decisions.trading.offers import LEVELS
from meritcast.forecasting.catalog import model_origins
from meritcast.market.screen import screened
from meritcast.market.table import MarketData
from meritcast.operation.expecting import PRODUCTS
from meritcast.products import product_class
from meritcast.project.params import Params

# Another series is forecast once it has this many days of prices. Until then a stand-in serves.
_FEWEST_DAYS = 14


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


def past_of(
    site: Site,
    meters: Meters,
    markets: Mapping[str, MarketData],
    of_the_price: BacktestResult,
    days: tuple[int, int],
    model: str | None,
    params: Mapping[str, Any] | None,
) -> Past:
    """Backtest a site's other series, and return all that was known on some days."""
    results = {site.rules.target: of_the_price} | traded_forecasts(
        site, markets, days, model, params
    )
    tables = {series: result.table for series, result in results.items()}
    return Past.of(site, markets, tables, days, meters)


def traded_forecasts(
    site: Site,
    markets: Mapping[str, MarketData],
    days: tuple[int, int],
    model: str | None,
    params: Mapping[str, Any] | None,
) -> dict[str, BacktestResult]:
    """Backtest `day_ahead` for each series that a site trades beside the price.

    ``markets`` has the market as each series sees it.
    """
    results = {}
    for series, venue in site.venues.items():
        if series == site.rules.target:
            continue
        own = markets[series]
        priced = np.unique(own.rules.clock.days(own.priced))
        if len(priced) < _FEWEST_DAYS:
            continue
        first, last = max(days[0], priced[_FEWEST_DAYS - 1] + 1), min(days[1], priced[-1] + 1)
        if not ((first - 1 <= priced) & (priced <= last)).any() or first > last:
            continue
        settings = dict(params or {})
        if venue.trade.paid == "bid":
            settings["day_ahead.quantiles"] = LEVELS.tolist()
        models = model_origins(product_class("day_ahead"), params_for(own, params).own_models)
        chosen = model if model in models else None
        results[series] = forecasts_to_plan_on(own, "day_ahead", (first, last), chosen, settings)[1]
    return results


def _best_product(params: Params, model: str | None) -> str:
    """Return the best product for a plan that has the model, and that the project runs."""

    def rank(product: str) -> tuple[bool, bool]:
        models = model_origins(product_class(product), params.own_models)
        return model is None or model in models, product in params.products

    return max(PRODUCTS, key=rank)
