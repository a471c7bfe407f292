"""The monthly averages that contracts trade."""

import numpy as np
import pandas as pd

from meritcast.forecasting.forward_curve import is_peak

# The values of `inputs`, from the surest on. A month gets the least sure value among its hours.
_INPUTS = pd.CategoricalDtype(["known", "given", "projected"], ordered=True)


def month_starts(times: pd.Series) -> pd.Series:
    """Return for each of ``times`` the earliest of them that lies in the same month."""
    return times.groupby([times.dt.year, times.dt.month]).transform("min")


def averages(prices: np.ndarray, times: pd.Series, peak_hours: tuple[int, int]) -> pd.DataFrame:
    """Return base, peak and off-peak means by month."""
    peak = pd.Series(is_peak(pd.DatetimeIndex(times), peak_hours), times.index)
    base = pd.Series(prices, times.index)
    hours = pd.DataFrame({"base": base, "peak": base.where(peak), "off_peak": base.mask(peak)})
    return hours.groupby(month_starts(times).rename("time")).mean()


def by_month(table: pd.DataFrame, peak_hours: tuple[int, int]) -> pd.DataFrame:
    """Return the averages of an hourly forecast's ``mean``, with their band."""
    prices = table["mean"].to_numpy()
    months = month_starts(table["time"]).rename("time")
    band = table.filter(["base_q05", "base_q95"]).groupby(months).mean()
    inputs = table["inputs"].astype(_INPUTS).groupby(months).max().astype("str")
    return averages(prices, table["time"], peak_hours).assign(**band, inputs=inputs)
