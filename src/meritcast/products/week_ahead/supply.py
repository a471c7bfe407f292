"""The features from each issue's ``Line``, and those of the covariates that are known ahead."""

import numpy as np

from meritcast.market.days import DayView, fill_gaps
from meritcast.market.table import MarketData
from meritcast.products.week_ahead.line import fit_line

# The effect on the price, in spreads, that is assumed of a covariate with no recent values.
_UNSEEN_EFFECT = 0.6
# The mean absolute value of a normal distribution, in standard deviations.
_MEAN_DEPARTURE = 0.8


def supply_features(
    market: MarketData,
    view: DayView,
    dates: np.ndarray,
    scaled: np.ndarray,
    spread: np.ndarray,
    past_types: np.ndarray,
    types: np.ndarray,
) -> dict[str, np.ndarray]:
    """Return features that each broadcast to (issues, leads, slots). ``features`` explains them.

    Args:
        market: The market.
        view: What was known at each issue.
        dates: The delivery days, shaped (issues, leads).
        scaled: The ``distance`` of the past prices, with gaps, shaped (issues, past days, slots).
        spread: The spread of each issue's past prices.
        past_types: The types of the past days, shaped (issues, past days).
        types: The types of the delivery days, shaped like ``dates``.
    """
    issues, leads = dates.shape
    slots = scaled.shape[2]
    names = [name for name in market.rules.covariates if market.rules.is_known_ahead(name)]
    prices = np.nan_to_num(fill_gaps(scaled.copy()))
    past = np.zeros((*scaled.shape, len(names)))
    for k, name in enumerate(names):
        past[..., k] = fill_gaps(view.past(name))
    gaps = np.isnan(past)
    past = np.nan_to_num(past)

    lines = [fit_line(prices[k], past[k], past_types[k]) for k in range(issues)]
    usual = np.array([line.usual for line in lines])
    base = np.array([line.base for line in lines])
    slope = np.array([line.slope for line in lines])
    swing = np.array([line.swing for line in lines])
    missed = np.array([line.missed for line in lines])
    missed[np.isnan(scaled)] = 0
    issue = np.arange(issues)[:, None]
    features = {
        "price.base": base[issue, types],
        "price.missed_d1": missed[:, :1],
        "price.missed_slot": missed[:, :7].mean(axis=1, keepdims=True),
    }
    for days in (1, 3, 7):
        features[f"price.missed_{days}"] = missed[:, :days].mean(axis=(1, 2), keepdims=True)

    first_date = dates[0, 0]
    on_the_day_before = DayView(market, np.arange(first_date, dates[-1, -1] + 1), 1)
    six_hours = market.rules.clock.slots_in(6)
    unknown_variance = np.zeros((issues, leads, slots))
    for k, name in enumerate(names):
        ahead = view.ahead(name, leads)
        turned_out = on_the_day_before.ahead(name)[dates - first_date, 0]
        expected = usual[issue, types][..., k]
        last_day = past[:, :1, :, k] - usual[issue, past_types[:, :1]][..., k]
        is_late = np.isnan(ahead[:, :1]).any(axis=2, keepdims=True)
        has_no_history = gaps[..., k].all(axis=(1, 2), keepdims=True)
        features |= {
            f"{name}.ahead": ahead,
            f"{name}.day": _daily(ahead - expected),
            f"{name}.usual": expected,
            f"{name}.slope": slope[:, k, None, None],
            f"{name}.swing": swing[:, k, None, None],
            f"{name}.d1": _daily(last_day),
            f"{name}.edge": _daily((ahead - expected)[:, :1, -six_hours:]),
            f"{name}.missing": is_late | has_no_history,
            f"actual.{name}.ahead": turned_out,
            f"actual.{name}.day": _daily(turned_out - expected),
        }
        usual_effect = (slope * swing)[:, k, None, None]
        unknown_variance += np.where(np.isnan(ahead), usual_effect**2, 0)
        unknown_variance += np.where(has_no_history, _UNSEEN_EFFECT**2, 0)
    features["late_error"] = _MEAN_DEPARTURE * spread * np.sqrt(unknown_variance)
    return features


def _daily(values: np.ndarray) -> np.ndarray:
    """Return each day's mean over its known slots, or 0 if none is known."""
    count = (~np.isnan(values)).sum(axis=2, keepdims=True)
    return np.nansum(values, axis=2, keepdims=True) / np.maximum(count, 1)
