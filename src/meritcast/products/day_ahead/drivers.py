"""A forecast that comes after the issue time, such as wind power's, from the weather behind it."""

import numpy as np

_MOST_DRIVERS = 3
_WORTHWHILE = 0.6  # the share of the squared error that a further driver may leave
_SHRINKAGE = 0.1
_SMOOTH_HOURS, _FADE_HOURS = 7, 18
_LASTING = 0.3  # the share of the last day's mean miss that stays


def from_drivers(wanted: np.ndarray, given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return (slots, wanted) for the delivery day, and for each whether any driver explains it.

    ``wanted`` is (days, slots, columns) of the days before, and ``given`` starts one day later,
    with the delivery day. Both are newest first. Each column is regressed on the few given ones
    that explain it best, and what the regression last missed is carried on.
    """
    slots, profile = wanted.shape[1], np.nan_to_num(wanted).mean(axis=0)
    shapes = profile / np.where(profile.min(axis=0) >= 0, profile.mean(axis=0) + 1e-9, np.inf)
    given = np.nan_to_num(given[::-1] - given.mean(axis=0))
    now = given.reshape(given.size // given.shape[2], -1)
    half = round(_SMOOTH_HOURS * slots / 24) // 2
    sums = np.cumsum(np.pad(now, ((half + 1, half), (0, 0)), "edge"), axis=0)
    smooth, daily = sums[2 * half + 1 :] - sums[: len(now)], np.repeat(given.mean(axis=1), slots, 0)
    fade = np.exp(-24 * (np.arange(slots) + 1) / slots / _FADE_HOURS)

    estimates, explained = np.empty_like(profile), np.zeros(wanted.shape[2], bool)
    for k, shape in enumerate(shapes.T):
        y = np.nan_to_num(wanted[::-1, :, k] - profile[:, k]).ravel()
        x = np.stack([now, smooth, daily * np.tile(shape, len(given))[:, None]], axis=2)
        x -= x[: len(y)].mean(axis=0)
        x /= np.where((unit := x[: len(y)].std(axis=0)) > 1e-9, unit, np.inf)
        fitted = _stepwise(x, y)
        missed = (y - fitted[: len(y)])[-slots:]
        carried = fade * missed[-1] + (1 - fade) * _LASTING * missed.mean() * shape
        estimates[:, k], explained[k] = profile[:, k] + fitted[-slots:] + carried, fitted.any()
    floor = np.where(np.nanmin(wanted, axis=(0, 1), initial=0) < 0, -np.inf, 0)
    return np.where(np.ptp(wanted, axis=0) == 0, profile, np.maximum(estimates, floor)), explained


def _stepwise(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return a ridge fit for all rows of ``x`` (rows, drivers, terms), a driver at a time."""
    flat, terms = x.reshape(len(x), -1), np.arange(x[0].size).reshape(x.shape[1:])
    seen = flat[: len(y)]
    gram, products = seen.T @ seen / len(y) + _SHRINKAGE * np.eye(terms.size), y @ seen / len(y)
    chosen, coef, left = terms[0, :0], np.empty(0), (y**2).mean()
    for _ in range(_MOST_DRIVERS):
        others = terms[~np.isin(terms[:, 0], chosen)]
        sets = np.hstack([np.tile(chosen, (len(others), 1)), others])
        coefs = np.linalg.solve(gram[sets[..., None], sets[:, None]], products[sets][..., None])[
            ..., 0
        ]
        errors = (y**2).mean() - (coefs * products[sets]).sum(axis=1)
        if not (len(errors) and errors.min() < _WORTHWHILE * left):
            break
        chosen, coef, left = sets[errors.argmin()], coefs[errors.argmin()], errors.min()
    return flat[:, chosen] @ coef
