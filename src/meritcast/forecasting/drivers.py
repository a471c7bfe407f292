"""Load and gas, as the products that look months ahead use them."""

import numpy as np
import pandas as pd

from meritcast.market.clock import first_day_of, month_of
from meritcast.market.rules import Rules

# Prices are scaled by a gas price only between this share of its usual level and the inverse.
_CHEAPEST_GAS = 0.1
_REVERSION_DAYS = 45
_QUARTER_DAYS = 91
_SEASON_DAYS = 61
# The weight of last year's season, which says little about the next year's.
_SEASON_SHARE = 0.15


def assumed_columns(rules: Rules) -> dict[str, str]:
    """Return the market's column for ``load`` and for ``gas``, as far as it has them."""
    columns = {"load": rules.of_role("load") or rules.of_role("load_forecast")}
    if rules.is_price:  # The cost of fuel scales neither a power nor the price of a reserve.
        columns["gas"] = rules.of_role("gas")
    return {what: column for what, column in columns.items() if column}


def spread(values: np.ndarray, shape: np.ndarray, day: np.ndarray, slot: np.ndarray) -> np.ndarray:
    """Return a value for each hour.

    If ``values`` are stated only at midnight, they are the means of their days or months. Each mean
    is then spread over its hours in proportion to ``shape``.
    """
    is_stated = ~np.isnan(values)
    if slot[is_stated].any():
        return values
    is_monthly = (day == first_day_of(month_of(day)))[is_stated].all()
    period = month_of(day) if is_monthly else day
    means = pd.DataFrame({"value": values, "shape": shape}).groupby(period).transform("mean")
    proportion = (shape / means["shape"].replace(0, np.nan)).fillna(1)
    return (means["value"] * proportion).to_numpy()


def fuel_ratio(gas: np.ndarray, usual: float | np.ndarray) -> np.ndarray:
    """Return ``gas`` over ``usual``. It is 1 where either is unknown, or ``usual`` not positive."""
    ratio = gas / np.where(np.asarray(usual) > 0, usual, np.nan)
    return np.clip(np.nan_to_num(ratio, nan=1), _CHEAPEST_GAS, 1 / _CHEAPEST_GAS)


def times_fuel(prices: np.ndarray, ratio: np.ndarray | float) -> np.ndarray:
    """Scale prices by a ratio of fuel costs. No fuel sets a price below zero, so those stay."""
    return np.where(prices > 0, prices * ratio, prices)


def projected_gas(daily: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """Return the gas price some days ``ahead``, from the ``daily`` prices of up to a year.

    The price moves from the latest quote to the lower of the last quarter's and the last year's
    median, as spikes fade and cheap spells mostly last. A little of last year's season is added.
    """
    latest = daily[-1]
    if not latest > 0:
        return np.full(len(ahead), latest)
    logs = np.log(fuel_ratio(daily, latest))
    usual = min(np.median(logs[-_QUARTER_DAYS:]), np.median(logs))
    slow = smooth(logs, _SEASON_DAYS)
    season = np.clip(slow - np.linspace(slow[0], slow[-1], len(slow)), -0.3, 0.3)
    reverted = usual * -np.expm1(-(ahead + 1) / _REVERSION_DAYS)
    return latest * np.exp(reverted + _SEASON_SHARE * season[ahead % len(daily)])


def smooth(values: np.ndarray, days: int) -> np.ndarray:
    """Return the median of the ``days`` around each of some daily values."""
    return pd.Series(values).rolling(days, center=True, min_periods=1).median().to_numpy()
