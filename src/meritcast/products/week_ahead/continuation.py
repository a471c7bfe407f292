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
_PRICES_THAT_BANDS_READ = ("price.level", "price.spread", "price.d1", "price.week")


def continued(rows: Rows, tomorrow: Rows, rules: Rules) -> Rows:
    """Return the week's rows with ``tomorrow``'s forecast at lead 1, and the later days moved.

    Lead 1 also takes all the columns that the bands read, and so gets the very same distribution.
    """
    first_day = np.flatnonzero((rows["lead"] == 1) & np.isin(rows["day"], tomorrow.days))
    tomorrow = tomorrow.take(np.isin(tomorrow["day"], rows.days))
    columns = {name: values.copy() for name, values in _read_by_bands(rows).items()}
    for name, values in _read_by_bands(tomorrow).items():
        columns[name][first_day] = values
    columns["forecast"] = _joined_forecast(rows, first_day, tomorrow["forecast"], rules)
    return rows.plus(columns)


def _read_by_bands(rows: Rows) -> dict[str, np.ndarray]:
    """Return what the bands read, with stand-ins for what a model or a market does not have."""
    zeros = np.zeros(len(rows))
    members_apart = disagreement(rows)
    return {
        **{name: rows[name] for name in _PRICES_THAT_BANDS_READ},
        "late_error": rows.columns.get("late_error", zeros),
        "disagreement": zeros if members_apart is None else members_apart,
        "quantiles": rows.columns.get("quantiles", np.full((len(rows), len(LEVELS)), np.nan)),
    }


def _joined_forecast(
    rows: Rows, first_day: np.ndarray, tomorrow: np.ndarray, rules: Rules
) -> np.ndarray:
    """Return the forecast with ``tomorrow``'s prices in the rows ``first_day``, and no jump after.

    The step into lead 2 is to be the one that prices have lately made at midnight. The gap that
    this closes is added to the later days, where it fades.
    """
    forecast = rows["forecast"].copy()
    forecast[first_day] = tomorrow
    issue = np.searchsorted(rows.days, rows["day"])
    following = first_day[first_day + 1 < len(rows)] + 1
    midnights = following[rows["lead"][following] == 2]

    gap_of_issue = np.zeros(len(rows.days))
    wanted = forecast[midnights - 1] + rows["price.midnight_step"][midnights]
    gap_of_issue[issue[midnights]] = wanted - forecast[midnights]
    midnight_of_issue = np.zeros(len(rows.days), int)
    midnight_of_issue[issue[midnights]] = midnights

    hours = (np.arange(len(rows)) - midnight_of_issue[issue]).clip(0) * (rules.clock.step / HOUR)
    has_vintages = any(column in rules.covariates for column in rules.revised)
    fade_hours = _FADE_HOURS_WITH_VINTAGES if has_vintages else _FADE_HOURS
    moved = forecast + np.exp(-hours / fade_hours) * gap_of_issue[issue]
    moved[first_day] = tomorrow
    return moved
