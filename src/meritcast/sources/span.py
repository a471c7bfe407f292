"""The span of time that a market's table covers."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import DAY
from meritcast.market.rules import Rules
from meritcast.sources import limits
from meritcast.sources.part import Part

_FURTHEST_AHEAD = 4 * 366 * DAY  # No product reads an input further than this after the last price.
_LONGEST_SILENCE = 2 * 366 * DAY  # A day of prices this far from all others is mistyped.


def grid_of(
    path: Path,
    rules: Rules,
    columns: Mapping[str, pd.Series],
    by_column: Mapping[str, Sequence[Part]],
) -> pd.DatetimeIndex:
    """Return the intervals of the files of all series, and later ones that a forecast could know.

    Args:
        path: The market file, for errors.
        rules: The market's rules.
        columns: The values of every column, without gaps.
        by_column: The parts that have values of a column, for every column.
    """
    for name in rules.targets:
        _require_no_stray_day(path, columns[name].index, by_column[name])
    priced = [part for name in rules.targets for part in by_column[name]]
    first = min(part.frame.index[0] for part in priced)
    last = max(part.frame.index[-1] for part in priced)
    last_price = max(columns[name].index[-1] for name in rules.targets)
    longest_delay = max(pd.Timedelta(rules.series[name].delay or 0) for name in rules.targets)
    for name, values in columns.items():
        if rules.series[name].is_forecast or name in rules.revised:
            within_reach = values[: last_price + _FURTHEST_AHEAD]
            if len(within_reach):
                last = max(last, within_reach.index[-1])
        else:
            last = max(last, min(values.index[-1], last_price + longest_delay))
    if last - first > limits.MOST_YEARS * 366 * DAY:
        raise InputError(
            f"{path}: its files run from {first.date()} to {last.date()}, past the limit of "
            f"{limits.MOST_YEARS} years. Look for a mistyped date."
        )
    limits.VALUES.check((last - first) / rules.clock.step * len(columns), str(path))
    return pd.date_range(first, last, freq=rules.clock.step, name="time", unit="us")


def _require_no_stray_day(path: Path, times: pd.DatetimeIndex, priced: Sequence[Part]) -> None:
    """Refuse a day of prices that lies years before a month or more of other prices."""
    later = times[times > times[0] + DAY]
    if len(later) and later[0] - times[0] > _LONGEST_SILENCE and later[-1] - later[0] > 28 * DAY:
        file = next(part.name for part in priced if times[0] in part.frame.index)
        raise InputError(
            f"{path}: {file} has prices for {times[0].date()}, and the next are for "
            f"{later[0].date()}. Mend the date, or remove the file."
        )
