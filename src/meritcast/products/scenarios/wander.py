"""How far the level of prices strays from its forecast, learnt from past issues."""

from collections.abc import Callable

import numpy as np

# A past issue's mean error is taken over each of these numbers of days.
_HORIZON_DAYS = np.array([30, 61, 91])
# The first past issue has this many days before it, and the others follow at this interval.
_FEWEST_DAYS = 28
_DAYS_BETWEEN_ISSUES = 7
_HALF_LIFE_DAYS = 730
# The daily step of a typical market, and how many past issues that prior weighs like.
_USUAL_STEP = 0.03
_PRIOR_ISSUES = 20
# A year or two of issues leave the step itself uncertain. So each path draws its own step, with
# this many degrees of freedom.
_FREEDOM = 6
# The level that is known at the issue time is already this many days old.
_START_DAYS = 7


def past_step(y: np.ndarray, forecast: Callable[[int], np.ndarray], noise: np.ndarray) -> float:
    """Return the daily step of a random walk that explains the errors of past forecasts.

    The step is at least a third of a typical market's.

    Args:
        y: A value for each past day.
        forecast: Given k, returns the forecast of the days from ``y[k]`` on, from the days before.
        noise: The variance that daily noise adds to a mean over 1, 2, ... days.
    """
    weighted_squares = _USUAL_STEP**2 * _PRIOR_ISSUES
    total_weight = float(_PRIOR_ISSUES)
    for start in range(len(y) - _HORIZON_DAYS[0], _FEWEST_DAYS - 1, -_DAYS_BETWEEN_ISSUES):
        actual = y[start : start + _HORIZON_DAYS[-1]]
        days = _HORIZON_DAYS[len(actual) >= _HORIZON_DAYS]
        mean_errors = np.cumsum(actual - forecast(start)[: len(actual)])[days - 1] / days
        excess = mean_errors**2 - noise[days - 1]
        # The mean of a random walk over n days has the variance of n / 3 steps.
        squared_step = np.mean(excess / (_START_DAYS + days / 3))
        weight = 0.5 ** ((len(y) - start) / _HALF_LIFE_DAYS)
        weighted_squares += weight * squared_step
        total_weight += weight
    return float(np.sqrt(max(weighted_squares / total_weight, _USUAL_STEP**2 / 9)))


def walks(random: np.random.Generator, count: int, days: int) -> np.ndarray:
    """Return random walks shaped (count, days), each with a daily step of its own near 1."""
    steps = random.standard_normal((count, days))
    steps[:, 0] *= np.sqrt(_START_DAYS)
    step_sizes = np.sqrt((_FREEDOM - 2) / random.chisquare(_FREEDOM, (count, 1)))
    return steps.cumsum(axis=1) * step_sizes
