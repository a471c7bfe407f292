"""What the last four weeks say of the price at usual covariates, and of each covariate's effect."""

from dataclasses import dataclass

import numpy as np

from meritcast.estimators.ridge import solve_ridge

_HALF_LIFE_DAYS = 28
_RIDGE_PENALTY = 0.05
# A day type's mean counts by half if its square is this many times the variance of its noise.
_NOISE_FACTOR = 3


@dataclass(frozen=True)
class Line:
    """A ridge regression of one issue's scaled prices on the day type and the covariates.

    Attributes:
        usual: The covariates to expect, shaped (day types, slots, columns).
        base: The price at those covariates, shaped (day types, slots).
        slope: The change in price per unit of each covariate.
        swing: The standard deviation of each covariate about its usual value.
        missed: The price less the line, shaped (days, slots).
    """

    usual: np.ndarray
    base: np.ndarray
    slope: np.ndarray
    swing: np.ndarray
    missed: np.ndarray


def fit_line(prices: np.ndarray, inputs: np.ndarray, day_types: np.ndarray) -> Line:
    """Fit the line to the days before one issue, which come newest first.

    Args:
        prices: The scaled prices without gaps, shaped (days, slots).
        inputs: The covariates without gaps, shaped (days, slots, columns).
        day_types: The type of each day.
    """
    days, slots = prices.shape
    weight = 0.5 ** (np.arange(days) / _HALF_LIFE_DAYS)
    weight /= weight.sum()
    mean_prices = weight @ prices
    mean_inputs = np.tensordot(weight, inputs, 1)
    departures = inputs - mean_inputs
    is_type = np.eye(3)[day_types]
    type_shares = weight @ is_type

    # The last two inputs mark Saturdays and rest days. Like the others, they are centred.
    marks = np.repeat((is_type - type_shares)[:, None, 1:], slots, axis=1)
    x = np.dstack([departures, marks]).reshape(prices.size, -1)
    row_weight = np.repeat(weight, slots) / slots
    deviation = np.sqrt(row_weight @ x**2)
    is_constant = deviation < 1e-9 * (1 + np.abs(mean_inputs).max(initial=0))
    deviation[is_constant] = np.inf
    standard = x / deviation
    weighted = standard.T * row_weight
    y = (prices - mean_prices).ravel()
    coef = solve_ridge(weighted @ standard, weighted @ y, _RIDGE_PENALTY) / deviation

    slope = coef[:-2]
    price_by_type = (np.eye(3) - type_shares)[:, 1:] @ coef[-2:]
    inputs_by_type = _day_type_effects(departures, is_type)
    return Line(
        usual=mean_inputs + inputs_by_type,
        base=mean_prices + price_by_type[:, None] + inputs_by_type @ slope,
        slope=slope,
        swing=(departures - inputs_by_type[day_types]).std(axis=(0, 1)),
        missed=prices - mean_prices - (x @ coef).reshape(prices.shape),
    )


def _day_type_effects(departures: np.ndarray, is_type: np.ndarray) -> np.ndarray:
    """Return each covariate's mean departure on each day type, shrunk by its noise.

    Demand keeps its departure in full, and the weather keeps next to none.
    """
    count = np.maximum(is_type.sum(axis=0), 1)
    means = np.tensordot(is_type.T, departures, 1) / count[:, None, None]
    residuals = departures - np.tensordot(is_type, means, 1)
    noise = residuals.mean(axis=1).var(axis=0) / count[:, None]
    signal = means.mean(axis=1) ** 2
    return means * (signal / (signal + _NOISE_FACTOR * noise + 1e-12))[:, None]
