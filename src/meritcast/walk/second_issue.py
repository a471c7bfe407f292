"""A backtest's second issue of a day: the forecast as it stood after that day's auction."""

from dataclasses import replace

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.forecasting.calibrator import Calibrated
from meritcast.forecasting.forecast import Forecast, order_of
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.market.table import MarketData


def require_second_issue(product: Product) -> None:
    """Refuse a market or a product that has no second issue."""
    if not product.rules.has_auction:
        name = product.rules.name_of("price")
        raise InputError(
            f"`after_auction` needs an auction, and `known.{name}` is not "
            "after_auction. Leave it out."
        )
    if product.schedule.leads == 1:
        raise InputError(
            f"`after_auction` updates the later days of a daily forecast, and {product.name} has "
            "no such days. Choose week_ahead, with `days` of 2 or more."
        )


def second_issue(product: Product, rows: Rows, calibrated: Calibrated) -> Rows:
    """Return the rows of one issue that are still open after its auction, as updated then.

    There are none if the auction's results never came.
    """
    assert rows.market
    times = product.clock.local(rows["time"])
    first = Forecast(
        pd.DataFrame(calibrated.columns, times),
        product.rules.thresholds,
        calibrated.distribution,
        order_of(rows["paths"]) if "paths" in rows.columns else None,
    )
    issued = _results_time(product, rows)
    second = first.after_auction(_prices_of(rows.market, times).as_of(issued))
    if second is None:
        return rows.take(slice(0))

    changed = {name: second.table[name].to_numpy() for name in second.table}
    changed["issued"] = np.full(len(rows), issued.to_datetime64(), rows["issued"].dtype)
    paths = second.paths()
    if paths is not None:
        changed["paths"] = paths
    return rows.plus(changed).take(~second.is_published)


def _results_time(product: Product, rows: Rows) -> pd.Timestamp:
    """Return the first whole minute at which the first auction of an issue's rows was out.

    That is the time by the market's rules, unless the prices state that they came later.
    """
    due = product.rules.known_at("price", product.clock.local(rows["time"]))
    known = rows["known"][due == due[0]].max(keepdims=True)
    return pd.Timestamp(known[0], tz="UTC").ceil("min").tz_convert(product.rules.timezone)


def _prices_of(market: MarketData, times: pd.DatetimeIndex) -> MarketData:
    """Return the market with only the prices of these times, which is quick to cut at a moment."""
    assert market.suspect is not None
    return replace(
        market,
        table=market.table[["price"]].reindex(times),
        suspect=market.suspect[["price"]],
        vintages={name: column for name, column in market.vintages.items() if name == "price"},
    )
