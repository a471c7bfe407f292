"""Stand-ins for inputs that had not come by the issue time, from that issue's own two weeks.

A model that is given an input's expected value forecasts about the expected price. So one model
answers for any set of late inputs, and only its bands need to know.
"""

import numpy as np

_FADE_HOURS = 20  # over which the last known hour's departure from the usual dies away
_TREND_HOURS = 4  # and over which its trend does
_SHARPNESS = 12  # how strongly the guess that has done best is preferred
_LASTING = 0.2  # the share of the day's mean departure that stays after that
_SHRINKAGE = 0.5


class StandIns:
    """``window`` is (days, slots, columns), newest day first, and NaN where unknown.

    Each day is first guessed from the days before it. The guess is then corrected by how much the
    columns that are known on that day, the price among them, have surprised.
    """

    def __init__(self, window: np.ndarray, day_types: np.ndarray) -> None:
        self._window, self._known = window, ~np.isnan(window)
        self._guess = _guess(window, day_types)
        surprise = window - self._guess
        self._unit = np.sqrt(_mean(surprise**2, (0,), 0)) + 1e-9  # by slot: no sun at night
        self._surprise = np.nan_to_num(surprise / self._unit)
        flat, seen = (v.reshape(-1, window.shape[2]) for v in (self._surprise, self._known * 1.0))
        self._together = flat.T @ flat / np.maximum(seen.sum(axis=0).max(), 1)

    def without(self, lacking: np.ndarray) -> np.ndarray:
        """Return every day as it would have been estimated without the ``lacking`` columns."""
        given = self._together[np.ix_(~lacking, ~lacking)] + _SHRINKAGE * np.eye((~lacking).sum())
        coef = np.linalg.solve(given, self._together[np.ix_(~lacking, lacking)])
        estimate = np.where(self._known, self._window, self._guess)
        correction = self._surprise[..., ~lacking] @ coef * self._unit[:, lacking]
        estimate[..., lacking] = self._guess[..., lacking] + correction
        return np.clip(
            estimate, np.fmin.reduce(self._window, (0, 1)), np.fmax.reduce(self._window, (0, 1))
        )

    def filled(self) -> np.ndarray:
        """Return the window with stand-ins. They join on to the known part of a day."""
        filled, slots = self._window.copy(), np.arange(self._window.shape[1])
        for day in np.flatnonzero(~self._known.all(axis=(1, 2))):
            known = self._known[day]
            estimate = self.without(~known.all(axis=0))[day]
            for column in np.flatnonzero(known.any(axis=0) & ~known.all(axis=0)):
                missed = (filled[day] - estimate)[known[:, column], column]
                estimate[:, column] += np.interp(slots, slots[known[:, column]], missed)
            filled[day] = np.where(known, filled[day], estimate)
        return filled


def _guess(window: np.ndarray, day_types: np.ndarray) -> np.ndarray:
    """Mix four guesses by their errors: they suit wind, demand, sunshine and outages."""
    others = ~np.eye(len(window), dtype=bool)
    usual = _over(others, window, _mean(window, (0, 1), np.nan))
    alike = _over(others & (day_types[:, None] == day_types), window, usual)
    before, usual_before, alike_before = (
        np.vstack([v[1:], v[-1:]]) for v in (window, usual, alike)
    )
    before[-1] = np.nan
    before = np.where(np.isnan(before), alike_before, before)
    hours = (np.arange(window.shape[1])[:, None] + 1) * 24 / window.shape[1]
    guesses = np.array(
        [
            usual + _carried_on(before - usual_before, hours),
            alike + 0.7 * (before - alike_before),
            (usual + before) / 2,
            before,
        ]
    )
    errors = _mean(np.abs(guesses - window), (1, 2), 1) + 1e-9
    weights = (errors / errors.min(axis=0)) ** -_SHARPNESS
    weights /= weights.sum(axis=0)
    guess = np.einsum("gc,gdsc->dsc", weights, guesses)
    # What runs on from hour to hour must also meet the next day's first value.
    step = np.nan_to_num((window - usual)[:-1, :1] - (guess - usual)[1:, -1:])
    guess[1:] += np.isnan(window[1:]) * weights[0] * step * (hours / 24) ** 1.5
    return guess


def _carried_on(departure: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Return what is left of each day's departure from the usual, ``hours`` after its end."""
    last, fade = departure[:, -1:], np.exp(-hours / _FADE_HOURS)
    trend = (last - departure[:, -1 - len(hours) // 12, None]) / 2  # per hour
    drift = trend * _TREND_HOURS * (1 - np.exp(-hours / _TREND_HOURS))
    return fade * (last + drift) + (1 - fade) * _LASTING * departure.mean(axis=1, keepdims=True)


def _over(chosen: np.ndarray, window: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Return for each day the mean of the days that are ``chosen`` for it."""
    total, count = (
        np.tensordot(chosen, v, 1) for v in (np.nan_to_num(window), 1.0 - np.isnan(window))
    )
    return np.where(count > 0, total / np.maximum(count, 1), otherwise)


def _mean(values: np.ndarray, axes: tuple[int, ...], otherwise: float) -> np.ndarray:
    count = (~np.isnan(values)).sum(axis=axes)
    return np.where(count > 0, np.nansum(values, axis=axes) / np.maximum(count, 1), otherwise)
