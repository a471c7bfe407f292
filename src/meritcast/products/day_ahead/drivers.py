"""Estimates of a forecast that comes after the issue time, from the weather that drives it.

A forecast of wind power, say, may be published too late, while the wind speed is known in time.
"""

import numpy as np

from meritcast.estimators.ridge import solve_ridge

_MOST_DRIVERS = 3
# A further driver is taken only if it cuts the squared error to less than this share.
_WORTHWHILE = 0.6
_RIDGE_PENALTY = 0.1
# A driver also enters as its moving average over this many hours.
_SMOOTH_HOURS = 7
# The regression's last miss fades over this many hours, to a share of the last day's mean miss.
_FADE_HOURS = 18
_LASTING_SHARE = 0.3


def from_drivers(wanted: np.ndarray, given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Estimate some columns for the delivery day from others that are known for that day.

    Each wanted column is regressed on the few given columns that explain it best. What the
    regression last missed is carried on.

    Args:
        wanted: The days before delivery, shaped (days, slots, columns), with the newest day first.
        given: The possible drivers, in the same form but starting with the delivery day.

    Returns:
        The estimates, shaped (slots, wanted columns), and whether any driver explains each column.
    """
    slots = wanted.shape[1]
    profile = np.nan_to_num(wanted).mean(axis=0)
    # A shape is a column's mean day, scaled to a mean of 1. A column that goes negative has none.
    shapes = profile / np.where(profile.min(axis=0) >= 0, profile.mean(axis=0) + 1e-9, np.inf)
    # From here on, the drivers are departures from their mean day, in the order of time.
    departures = np.nan_to_num(given[::-1] - given.mean(axis=0))
    now = departures.reshape(len(departures) * slots, -1)
    smooth = _moving_sums(now, half=round(_SMOOTH_HOURS * slots / 24) // 2)
    daily = np.repeat(departures.mean(axis=1), slots, axis=0)
    fade = np.exp(-24 * (np.arange(slots) + 1) / slots / _FADE_HOURS)

    estimates = np.empty_like(profile)
    explained = np.zeros(wanted.shape[2], bool)
    for k, shape in enumerate(shapes.T):
        y = np.nan_to_num(wanted[::-1, :, k] - profile[:, k]).ravel()
        x = np.stack([now, smooth, daily * np.tile(shape, len(departures))[:, None]], axis=2)
        x -= x[: len(y)].mean(axis=0)
        deviation = x[: len(y)].std(axis=0)
        x /= np.where(deviation > 1e-9, deviation, np.inf)
        fitted = _stepwise(x, y)
        missed = (y - fitted[: len(y)])[-slots:]
        carried = fade * missed[-1] + (1 - fade) * _LASTING_SHARE * missed.mean() * shape
        estimates[:, k] = profile[:, k] + fitted[-slots:] + carried
        explained[k] = fitted.any()

    has_been_negative = np.nanmin(wanted, axis=(0, 1), initial=0) < 0
    estimates = np.maximum(estimates, np.where(has_been_negative, -np.inf, 0))
    never_varies = np.ptp(wanted, axis=0) == 0  # As solar power does at night.
    return np.where(never_varies, profile, estimates), explained


def _moving_sums(values: np.ndarray, half: int) -> np.ndarray:
    """Return the sum over each row and ``half`` rows to either side. The end rows are repeated."""
    sums = np.cumsum(np.pad(values, ((half + 1, half), (0, 0)), "edge"), axis=0)
    return sums[2 * half + 1 :] - sums[: len(values)]


def _stepwise(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Fit a ridge regression by adding one driver at a time, and return its value in every row.

    ``x`` is shaped (rows, drivers, terms). ``y`` is the target of the first rows only.
    """
    flat = x.reshape(len(x), -1)
    terms = np.arange(flat.shape[1]).reshape(x.shape[1:])  # The columns of `flat`, by driver.
    seen = flat[: len(y)]
    gram = seen.T @ seen / len(y)
    products = y @ seen / len(y)
    total_error = (y**2).mean()
    chosen = np.empty(0, int)
    coef = np.empty(0)
    error = total_error
    for _ in range(_MOST_DRIVERS):
        # Each candidate has the chosen terms and those of one more driver. All are solved at once.
        unused = terms[~np.isin(terms[:, 0], chosen)]
        if not len(unused):
            break
        candidates = np.hstack([np.tile(chosen, (len(unused), 1)), unused])
        grams = gram[candidates[:, :, None], candidates[:, None, :]]
        coefs = solve_ridge(grams, products[candidates][..., None], _RIDGE_PENALTY)[..., 0]
        errors = total_error - (coefs * products[candidates]).sum(axis=1)
        best = errors.argmin()
        if not errors[best] < _WORTHWHILE * error:
            break
        chosen = candidates[best]
        coef = coefs[best]
        error = errors[best]
    return flat[:, chosen] @ coef
