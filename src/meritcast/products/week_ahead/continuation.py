"""The week follows from the day: lead 1 is ``day_ahead``'s forecast, and the rest go on from it."""

import numpy as np

from meritcast.forecasting.conformal import disagreement
from meritcast.forecasting.prediction import LEVELS
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import HOUR
from meritcast.market.rules import Rules

# The hours in which the gap at midnight dies away. Without vintages, only lead 1 has seen the
# coming weather, so the gap is news that lasts. They were chosen on Germany in 2015 and 2023, and
# Finland in 2024.
_FADE_HOURS, _FADE_HOURS_WITH_VINTAGES = 36, 15
_PRICES = ("price.level", "price.spread", "price.d1", "price.week")


def continued(rows: Rows, tomorrow: Rows, rules: Rules) -> Rows:
    """Return the week's rows with ``forecast`` taken, or moved, from ``tomorrow``'s.

    Lead 1 also takes all that the bands read, and so gets the very same distribution.
    """
    first = np.flatnonzero((rows["lead"] == 1) & np.isin(rows["day"], tomorrow.days))
    tomorrow = tomorrow.take(np.isin(tomorrow["day"], rows.days))
    taken = _of_bands(tomorrow) | {"forecast": tomorrow["forecast"]}
    own = _of_bands(rows) | {"forecast": _later_days(rows, first, tomorrow["forecast"], rules)}
    changed = {name: own[name].copy() for name in taken}
    for name, values in taken.items():
        changed[name][first] = values
    return rows.plus(changed)


def _of_bands(rows: Rows) -> dict[str, np.ndarray]:
    """Return what the bands read, with stand-ins for what a model or a market does not have."""
    apart, zeros = disagreement(rows), np.zeros(len(rows))
    return {
        **{name: rows[name] for name in _PRICES},
        "late_error": rows.columns.get("late_error", zeros),
        "disagreement": zeros if apart is None else apart,
        "quantiles": rows.columns.get("quantiles", np.full((len(rows), len(LEVELS)), np.nan)),
    }


def _later_days(rows: Rows, first: np.ndarray, tomorrow: np.ndarray, rules: Rules) -> np.ndarray:
    """``first`` numbers the rows that ``tomorrow`` has a price for."""
    forecast, issue = rows["forecast"].copy(), np.searchsorted(rows.days, rows["day"])
    forecast[first] = tomorrow

    # The step into lead 2 is to be the one that prices have lately made at midnight.
    starts = first[first + 1 < len(rows)] + 1
    starts = starts[rows["lead"][starts] == 2]
    gap, start = np.zeros(len(rows.days)), np.zeros(len(rows.days), int)
    gap[issue[starts]] = (
        forecast[starts - 1] + rows["price.midnight_step"][starts] - forecast[starts]
    )
    start[issue[starts]] = starts
    hours = (np.arange(len(rows)) - start[issue]).clip(0) * (rules.clock.step / HOUR)
    fade = _FADE_HOURS_WITH_VINTAGES if {*rules.revised} - {"price"} else _FADE_HOURS
    return forecast + np.exp(-hours / fade) * gap[issue]
