"""Load and gas, as the products that look months ahead use them."""

import numpy as np
import pandas as pd

from meritcast.market.clock import first_day_of, month_of
from meritcast.market.rules import Rules

_CHEAPEST_GAS = 0.1  # of its usual price, for scaling by it


def assumed_columns(rules: Rules) -> dict[str, str]:
    """Return the market's column for ``load`` and for ``gas``, as far as it has them."""
    options = (("load", "load_forecast"), ("load", "load"), ("gas", "gas_price"))
    return {what: column for what, column in options if column in rules.columns}


def spread(values: np.ndarray, shape: np.ndarray, day: np.ndarray, slot: np.ndarray) -> np.ndarray:
    """Return hourly values. Ones given only at midnight are the means of their days or months."""
    stated = ~np.isnan(values)
    if slot[stated].any():
        return values
    monthly = (day == first_day_of(month_of(day)))[stated].all()
    periods = pd.DataFrame({"mean": values, "shape": shape}).groupby(
        month_of(day) if monthly else day
    )
    means = periods.transform("mean")
    return (means["mean"] * (shape / means["shape"].replace(0, np.nan)).fillna(1)).to_numpy()


def fuel_ratio(gas: np.ndarray, usual: float | np.ndarray) -> np.ndarray:
    """Return the gas price over its ``usual``: 1 where either is unknown or that is no price."""
    ratio = gas / np.where(np.asarray(usual) > 0, usual, np.nan)
    return np.clip(np.nan_to_num(ratio, nan=1), _CHEAPEST_GAS, 1 / _CHEAPEST_GAS)
