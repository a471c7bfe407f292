"""One issue's covariates with their gaps filled, and the prices that they imply."""

from typing import NamedTuple

import numpy as np

from meritcast.forecasting.supply_curve import supply_curve
from meritcast.products.day_ahead.drivers import from_drivers
from meritcast.products.day_ahead.late import StandIns

# The late error of a covariate that has no recent values to go by, as a share of the usual change
# in price from one day to the next.
_UNSEEN_LATE_ERROR = 0.6


class Supply(NamedTuple):
    """What one issue's covariates say about its delivery day and the days before.

    Attributes:
        inputs: The covariates, with stand-ins in their gaps.
        prices: The supply curve's prices for those covariates, shaped (days, slots).
        late_error: For each slot of the delivery day, how far the stand-ins may move its price.
    """

    inputs: np.ndarray
    prices: np.ndarray
    late_error: np.ndarray


def supply(
    prices: np.ndarray,
    inputs: np.ndarray,
    day_types: np.ndarray,
    delayed: np.ndarray,
    is_price: bool,
) -> Supply:
    """Fill the gaps in one issue's covariates, and read their prices off the supply curve.

    Args:
        prices: The prices of the days before delivery, shaped (days, slots), newest first.
        inputs: The covariates of the delivery day and of those days, shaped
            (1 + days, slots, columns).
        day_types: The type of each day of ``inputs``.
        delayed: Marks the columns that are never known for the delivery day. Models learn from the
            estimates of these columns, so they add no late error.
        is_price: Whether the target is a price of energy, and so has a merit order.
    """
    filled = inputs.copy()
    gaps = np.isnan(inputs)
    gaps[0, :, delayed] = False
    if gaps.any():
        # The price helps to estimate the covariates, as a last column of the window.
        no_prices = np.full_like(prices[:1], np.nan)
        stand_ins = StandIns(np.dstack([inputs, np.vstack([no_prices, prices])]), day_types)
        filled = stand_ins.filled()[..., :-1]

    absent = np.isnan(inputs[0]).all(axis=0)
    if absent.any() and not absent.all():
        estimates, explained = from_drivers(filled[1:, :, absent], filled[..., ~absent])
        takes_estimate = explained | delayed[absent]
        filled[0][:, absent] = np.where(takes_estimate, estimates, filled[0][:, absent])
    curve = supply_curve(prices, filled[1:], is_price)

    late_error = np.zeros(inputs.shape[1])
    has_nothing_to_go_by = gaps[1:].all(axis=(0, 1)).any()
    late = gaps[0].any(axis=0)
    if late.any():
        # On the days that had the late columns, see how far doing without them moves the curve.
        # The price is left out both times, as the delivery day lacks it too.
        without_late = curve(stand_ins.without(np.append(late | delayed, True))[..., :-1])
        with_late = curve(stand_ins.without(np.append(delayed, True))[..., :-1])
        had_them = ~gaps[..., late].any(axis=(1, 2))
        if had_them.any():
            moved = np.nan_to_num(np.abs(without_late - with_late)[had_them])
            late_error = np.where(gaps[0].any(axis=1), (moved.mean(axis=0) + moved.mean()) / 2, 0)
        else:
            has_nothing_to_go_by = True
    if has_nothing_to_go_by:
        whole_days = prices[~np.isnan(prices).any(axis=1)]
        change = np.abs(np.diff(whole_days, axis=0))
        late_error = np.maximum(late_error, _UNSEEN_LATE_ERROR * change.sum() / max(change.size, 1))
    return Supply(filled, curve(filled), late_error)
