"""Stand-ins for covariates that had not come by the issue time, from the two weeks before it.

A model that is given a covariate's expected value forecasts about the expected price. So one model
answers for any set of late covariates, and only its bands need to know that some were late.
"""

import numpy as np

from meritcast.estimators.ridge import solve_ridge

# The last known hour's departure from the usual dies away over this many hours, and its trend over
# the second number of hours.
_FADE_HOURS = 20
_TREND_HOURS = 4
# This share of the last day's mean departure then remains.
_LASTING_SHARE = 0.2
# The share of the last day's departure from days of its type that carries over to the next day.
_CARRIED_SHARE = 0.7
# A guess is weighted by its error to the power of minus this, which strongly prefers the best.
_SHARPNESS = 12
_RIDGE_PENALTY = 0.5


class StandIns:
    """Estimates the unknown values in a window of days.

    Each day is first guessed from the days before it. The guess is then corrected by the surprises
    in the columns that are known on that day, the price among them.

    Args:
        window: Values shaped (days, slots, columns), with the newest day first, and NaN where
            unknown.
        day_types: The type of each day.
    """

    def __init__(self, window: np.ndarray, day_types: np.ndarray) -> None:
        self._window = window
        self._known = ~np.isnan(window)
        self._guess = _guess(window, day_types)
        surprise = window - self._guess
        # Each slot has a scale of its own, as solar power cannot surprise at night.
        self._scale = np.sqrt(_mean(surprise**2, (0,), 0)) + 1e-9
        self._surprise = np.nan_to_num(surprise / self._scale)
        flat = self._surprise.reshape(-1, window.shape[2])
        most_known = self._known.sum(axis=(0, 1)).max()
        self._covariance = flat.T @ flat / max(most_known, 1)

    def without(self, lacking: np.ndarray) -> np.ndarray:
        """Return every day as it would have been estimated without the ``lacking`` columns."""
        given = ~lacking
        gram = self._covariance[np.ix_(given, given)]
        coef = solve_ridge(gram, self._covariance[np.ix_(given, lacking)], _RIDGE_PENALTY)
        correction = self._surprise[..., given] @ coef * self._scale[:, lacking]
        estimate = np.where(self._known, self._window, self._guess)
        estimate[..., lacking] = self._guess[..., lacking] + correction
        lowest = np.fmin.reduce(self._window, (0, 1))
        highest = np.fmax.reduce(self._window, (0, 1))
        return np.clip(estimate, lowest, highest)

    def filled(self) -> np.ndarray:
        """Return the window with stand-ins in its gaps. They join on to the known part of a day."""
        filled = self._window.copy()
        slots = np.arange(self._window.shape[1])
        for day in np.flatnonzero(~self._known.all(axis=(1, 2))):
            known = self._known[day]
            has_gaps = ~known.all(axis=0)
            estimate = self.without(has_gaps)[day]
            for column in np.flatnonzero(has_gaps & known.any(axis=0)):
                missed = (filled[day] - estimate)[known[:, column], column]
                estimate[:, column] += np.interp(slots, slots[known[:, column]], missed)
            filled[day] = np.where(known, filled[day], estimate)
        return filled


def _guess(window: np.ndarray, day_types: np.ndarray) -> np.ndarray:
    """Guess every day of the window from its other days, by four rules mixed by their errors."""
    is_other_day = ~np.eye(len(window), dtype=bool)
    is_same_type = day_types[:, None] == day_types
    usual = _mean_of_days(is_other_day, window, _mean(window, (0, 1), np.nan))
    alike = _mean_of_days(is_other_day & is_same_type, window, usual)
    usual_before = _day_before(usual)
    alike_before = _day_before(alike)
    before = _day_before(window)
    before[-1] = np.nan
    before = np.where(np.isnan(before), alike_before, before)
    hours = (np.arange(window.shape[1])[:, None] + 1) * 24 / window.shape[1]
    guesses = np.array(
        [
            usual + _carried_on(before - usual_before, hours),  # This suits wind.
            alike + _CARRIED_SHARE * (before - alike_before),  # This suits demand.
            (usual + before) / 2,  # This suits sunshine.
            before,  # This suits outages.
        ]
    )
    errors = _mean(np.abs(guesses - window), (1, 2), 1) + 1e-9
    weights = (errors / errors.min(axis=0)) ** -_SHARPNESS
    weights /= weights.sum(axis=0)
    guess = np.einsum("gc,gdsc->dsc", weights, guesses)
    # A column that runs on from hour to hour, as the first rule assumes, must also meet the next
    # day's first value. So the end of a gap is bent towards that value.
    step = np.nan_to_num((window - usual)[:-1, :1] - (guess - usual)[1:, -1:])
    guess[1:] += np.isnan(window[1:]) * weights[0] * step * (hours / 24) ** 1.5
    return guess


def _day_before(days: np.ndarray) -> np.ndarray:
    """Return the day before each day. The oldest day, which comes last, stands in for its own."""
    return np.vstack([days[1:], days[-1:]])


def _carried_on(departure: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Return what is left of each day's departure from the usual, ``hours`` after the day's end."""
    last = departure[:, -1:]
    two_hours = len(hours) // 12  # Blocks are too long to show a trend.
    trend_per_hour = (last - departure[:, -1 - two_hours, None]) / 2
    drift = trend_per_hour * _TREND_HOURS * (1 - np.exp(-hours / _TREND_HOURS))
    fade = np.exp(-hours / _FADE_HOURS)
    mean = departure.mean(axis=1, keepdims=True)
    return fade * (last + drift) + (1 - fade) * _LASTING_SHARE * mean


def _mean_of_days(chosen: np.ndarray, window: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Return for each day the mean of the days that its row of ``chosen`` marks."""
    total = np.tensordot(chosen, np.nan_to_num(window), 1)
    count = np.tensordot(chosen, (~np.isnan(window)).astype(float), 1)
    return np.where(count > 0, total / np.maximum(count, 1), otherwise)


def _mean(values: np.ndarray, axes: tuple[int, ...], otherwise: float) -> np.ndarray:
    """Return the mean of the known values over some axes, or ``otherwise`` where none is known."""
    count = (~np.isnan(values)).sum(axis=axes)
    return np.where(count > 0, np.nansum(values, axis=axes) / np.maximum(count, 1), otherwise)
