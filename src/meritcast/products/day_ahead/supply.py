"""One issue's inputs for the delivery day, made whole, and the prices that they imply."""

import numpy as np

from meritcast.forecasting.supply_curve import supply_curve
from meritcast.products.day_ahead.drivers import from_drivers
from meritcast.products.day_ahead.late import StandIns

# For an input with no recent values to go by, as a share of a day's usual change in price.
_UNSEEN_LATE_ERROR = 0.6


def supply(
    prices: np.ndarray, inputs: np.ndarray, day_types: np.ndarray, delayed: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the inputs without gaps, the supply curve's prices for them, and their late errors.

    ``inputs`` is (days, slots, columns) from the delivery day back, and ``prices`` starts a day
    earlier. The ``delayed`` columns are never known for the delivery day. Models learn from their
    estimates, so those add no late error.
    """
    filled, gaps, late_error = inputs.copy(), np.isnan(inputs), np.zeros(inputs.shape[1])
    gaps[0, :, delayed] = False
    if gaps.any():
        stand_ins = StandIns(
            np.dstack([inputs, np.vstack([prices[:1] * np.nan, prices])]), day_types
        )
        filled = stand_ins.filled()[..., :-1]
    late, absent = gaps[0].any(axis=0), np.isnan(inputs[0]).all(axis=0)
    if absent.any() and not absent.all():
        estimates, explained = from_drivers(filled[1:, :, absent], filled[..., ~absent])
        filled[0][:, absent] = np.where(
            explained | delayed[absent], estimates, filled[0][:, absent]
        )
    curve = supply_curve(prices, filled[1:])
    if late.any():
        worse, usual = (
            curve(stand_ins.without(np.append(lacking, True))[..., :-1])
            for lacking in (late | delayed, delayed)
        )
        if len(moved := np.nan_to_num(np.abs(worse - usual)[~gaps[..., late].any(axis=(1, 2))])):
            late_error = (moved.mean(axis=0) + moved.mean()) / 2 * gaps[0].any(axis=1)
    if gaps[1:].all(axis=(0, 1)).any() or (late.any() and not len(moved)):
        change = np.abs(np.diff(prices[~np.isnan(prices).any(axis=1)], axis=0))
        late_error = np.maximum(late_error, _UNSEEN_LATE_ERROR * change.sum() / max(change.size, 1))
    return filled, curve(filled), late_error
