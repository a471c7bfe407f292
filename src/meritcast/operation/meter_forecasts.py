"""Forecasting a site's load and sun, as series, from their past and the market's weather."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.decisions.meters import Meters
from meritcast.decisions.profile import Profile
from meritcast.forecasting.catalog import Catalog
from meritcast.market.series import Series
from meritcast.market.table import MarketData
from meritcast.products import product_class
from meritcast.walk.evaluate import backtest
from meritcast.walk.walker import Walker

# A meter is forecast once it has this many days, and until this many days after its last reading.
_FEWEST_DAYS = 28
_MOST_DAYS_BEHIND = 3
_KW = 1000  # The models learn in kW, in which a home's power is not tiny.


def meter_forecasts(
    meters: Meters, first: int, last: int, market: MarketData, cache: Path | None = None
) -> dict[str, pd.Series]:
    """Return each meter's expected MW on the days ``first`` to ``last``, where it can be forecast.

    Each day is forecast by `day_ahead`'s recommended model, at the price's issue time.

    Args:
        meters: The site's meters.
        first: The first day.
        last: The last day.
        market: The site's market.
        cache: A folder in which the forecasts outlive this process.
    """
    forecasts = {}
    for key, profile in meters.profiles.items():
        if profile.is_known_ahead or len(profile.days) < _FEWEST_DAYS:
            continue
        start = max(first, profile.days[_FEWEST_DAYS - 1] + 2)
        end = min(last, profile.days[-1] + _MOST_DAYS_BEHIND)
        if start <= end:
            with suppress(InputError):  # With too many gaps, the usual values serve.
                folder = cache and cache / key
                forecasts[key] = _forecast(_as_market(profile, market, end), start, end, folder)
    return forecasts


def _forecast(series: MarketData, first: int, last: int, cache: Path | None) -> pd.Series:
    kind = product_class("day_ahead")
    catalog = Catalog(kind(series.rules, kind.Params(calibration_days=_FEWEST_DAYS)))
    rows = catalog.product.rows_until(series, series.rules.issue_times(np.array([last]))[0])
    walker = Walker(catalog, rows, seed=0, cache=cache)
    recipe = catalog.recipe(catalog.product.recommended)
    (result,) = backtest(walker, [recipe], first, last, f"Forecasting the {series.rules.target}")
    return pd.Series(result.rows["mean"] / _KW, series.rules.clock.local(result.rows["time"]))


def _as_market(profile: Profile, market: MarketData, last: int) -> MarketData:
    """Return a meter as the target of a market whose only inputs are the weather's forecasts."""
    rules, clock = market.rules.alone(), market.rules.clock
    weather = {
        name: series
        for name, series in rules.series.items()
        if name != profile.kind and series.role in ("other", "solar") and not series.kind
        if rules.is_known_ahead(name)
    }
    record = Series(
        kind="power",
        role="load" if profile.kind == "load" else "solar",
        unit="kW",
        resolution=rules.resolution,
        period=f"{clock.step.seconds // 60}min",
        issue_time=rules.of_target.issue_time,
        floor=0 if profile.kind == "solar" else None,
        is_screened=False,  # Reading the meter has set its spikes aside.
    )
    grid = clock.grid(profile.days[0], last)
    kw = _KW * profile.mw.groupby(clock.floor(profile.mw.index, clock.step)).mean()
    table = market.table[list(weather)].reindex(grid).dropna(axis=1, how="all")
    series = {profile.kind: record} | {name: weather[name] for name in table}
    table.insert(0, profile.kind, kw.reindex(grid))
    vintages = {name: market.vintages[name] for name in market.vintages.keys() & set(table)}
    own_rules = rules.model_copy(update={"series": series, "target": profile.kind})
    return MarketData(own_rules, table, vintages=vintages)
