"""Bringing forecast prices into agreement with forward quotes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.estimators.curve import Offsets
from meritcast.market.quotes import Quote
from meritcast.market.rules import Rules

# Quotes are rounded. So a quote may be missed by this much, in order to agree with the others.
_ROUNDING = {"MWh": 0.009, "kWh": 0.00009}
_PRECISION = 1e-7  # Of a period's mean, as a share of the size of the swings.
_MOST_ROUNDS = 400
_LEVEL_HOURS = 28 * 24
_WEEK_HOURS = 7 * 24
# Swings grow with the price level, but by less: by this power of the levels' ratio.
_SWING_POWER = 0.7
_MOST_RATIO = 4


def is_peak(times: pd.DatetimeIndex, peak_hours: tuple[int, int]) -> np.ndarray:
    """Mark the times on Monday to Friday, from the first of ``peak_hours`` until the second."""
    return (times.day_of_week < 5) & (peak_hours[0] <= times.hour) & (times.hour < peak_hours[1])


def swing_factor(level: np.ndarray, new_level: np.ndarray, swing_size: float) -> np.ndarray:
    """Return by how much the prices' swings grow when their level moves.

    ``swing_size`` is the usual distance from the level. It keeps the factor tame around zero.
    """
    ratio = np.hypot(new_level, swing_size) / np.hypot(level, swing_size)
    return np.clip(ratio, 1 / _MOST_RATIO, _MOST_RATIO) ** _SWING_POWER


def centred_mean(values: np.ndarray, window: int) -> np.ndarray:
    """Return the mean of the ``window`` values around each value, or of fewer at the ends."""
    return pd.Series(values).rolling(window, center=True, min_periods=1).mean().to_numpy()


class ForwardCurve:
    """Moves hourly prices so that their mean over each quoted period is that period's quote.

    The prices' swings are scaled a little with the level, and then a smooth offset is added. So
    prices near or below zero move as any others do. A period that has begun is shaped whole, with
    the first weeks' means standing in for its past.

    Args:
        quotes: The quotes to meet.
        rules: The market's rules.
        peak_hours: The hours at which a weekday's peak starts and ends.
        first: The day on which ``prices`` start.
        prices: (paths, hours), to the end of every quote or further.
        known: The price of each hour that has one already, and NaN in the other hours. A quote
            is met by the known hours before it was published, together with its other hours.
    """

    def __init__(
        self,
        quotes: Sequence[Quote],
        rules: Rules,
        peak_hours: tuple[int, int],
        first: int,
        prices: np.ndarray,
        known: np.ndarray | None = None,
    ) -> None:
        self._limits = rules.limits
        clock = rules.hourly().clock
        start = min(first, *(quote.first for quote in quotes))
        past_hours = len(clock.grid(start, first - 1)) if start < first else 0
        hours = prices.shape[1]
        times = clock.grid(start, first + hours // 23)[: past_hours + hours]
        day = clock.days(times)
        peak = is_peak(times, peak_hours)
        spans = _spans(quotes, day, peak)
        wanted = _agreed(quotes, _shares(spans), rules)
        if known is not None:
            known = np.append(np.full(past_hours, np.nan), known)
            quotes, spans, wanted = _of_open_hours(quotes, spans, wanted, times, known)

        self._level = np.zeros(hours)
        self._swing = np.ones(hours)
        self._offset = np.zeros(hours)
        if not quotes:
            return
        shares = _shares(spans)
        offsets = Offsets(spans, day - start, peak)
        mean = prices.mean(axis=0)
        past = _stand_ins(mean, peak, past_hours)

        self._level = centred_mean(mean, _LEVEL_HOURS)
        rough_offset = offsets.closing(wanted - shares @ np.append(past, mean))[past_hours:]
        new_level = self._level + centred_mean(rough_offset, _WEEK_HOURS)
        swing_size = np.abs(mean - self._level).mean() + 1e-12
        self._swing = swing_factor(self._level, new_level, swing_size)

        offset = np.zeros(len(times))
        for _ in range(_MOST_ROUNDS):  # One round is enough, unless prices meet the floor or cap.
            self._offset = offset[past_hours:]
            moved = np.append(past + offset[:past_hours], self.moved(prices).mean(axis=0))
            gaps = wanted - shares @ moved
            if np.abs(gaps).max() <= _PRECISION * swing_size:
                return
            offset = offset + offsets.closing(gaps)
        if np.abs(gaps).max() > _ROUNDING[rules.unit] / 9:
            raise InputError(
                f"`quotes`: {quotes[int(np.abs(gaps).argmax())]} cannot be met between the "
                "market's `price_floor` and `price_cap`. Check the quotes and their unit."
            )

    def moved(self, prices: np.ndarray) -> np.ndarray:
        """Return any prices of the same hours, such as quantiles, moved alike."""
        swung = self._level + self._swing * (prices - self._level)
        return np.clip(swung + self._offset, *self._limits)


def _spans(quotes: Sequence[Quote], day: np.ndarray, peak: np.ndarray) -> np.ndarray:
    """Return (quotes, hours): whether each hour belongs to each quote."""
    spans = []
    for quote in quotes:
        span = (quote.first <= day) & (day <= quote.last)
        spans.append(span & peak if quote.is_peak else span)
    if not all(span.any() for span in spans):
        raise InputError("`quotes` has peak prices, and `peak_hours` no hour. Mend either.")
    return np.array(spans)


def _shares(spans: np.ndarray) -> np.ndarray:
    return spans / spans.sum(axis=1, keepdims=True)


def _stand_ins(mean: np.ndarray, peak: np.ndarray, past_hours: int) -> np.ndarray:
    """Return prices for the hours before ``mean``: its first weeks' peak or off-peak average."""
    averages = pd.Series(mean[:_LEVEL_HOURS]).groupby(peak[past_hours:][:_LEVEL_HOURS]).mean()
    return averages.reindex(peak[:past_hours]).fillna(averages.mean()).to_numpy()


def _of_open_hours(
    quotes: Sequence[Quote],
    spans: np.ndarray,
    means: np.ndarray,
    times: pd.DatetimeIndex,
    known: np.ndarray,
) -> tuple[list[Quote], np.ndarray, np.ndarray]:
    """Return the quotes, spans and means without the hours that were over when each was published.

    A quote with no other hours is left out.
    """
    is_earlier = np.array([times < (quote.published or times[0]) for quote in quotes])
    is_settled = spans & is_earlier & ~np.isnan(known)
    is_open = spans & ~is_settled
    open_totals = means * spans.sum(axis=1) - is_settled @ np.nan_to_num(known)
    kept = np.flatnonzero(is_open.any(axis=1)).tolist()
    open_means = open_totals[kept] / is_open[kept].sum(axis=1)
    return [quotes[position] for position in kept], is_open[kept], open_means


def _agreed(quotes: Sequence[Quote], shares: np.ndarray, rules: Rules) -> np.ndarray:
    """Return the nearest means that can all hold, or name the quotes that are too far apart."""
    quoted = np.array([quote.price for quote in quotes])
    values, vectors = np.linalg.eigh(shares @ shares.T)
    # A tie is a weighted sum of quotes that must be zero, such as a quarter less its months.
    ties = vectors[:, values < 1e-10 * values[-1]]
    missed = ties @ (ties.T @ quoted)
    worst = np.abs(missed).max()
    if worst > _ROUNDING[rules.unit]:
        is_tied_to_worst = np.abs(ties @ ties[np.abs(missed).argmax()]) > 1e-6
        is_named = is_tied_to_worst & (np.abs(missed) > 0.02 * worst)
        names = ", ".join(str(quotes[position]) for position in np.flatnonzero(is_named).tolist())
        raise InputError(
            f"`quotes`: these contradict each other: {names}. A period's quote must be the mean "
            "of its parts', weighted by their hours. Mend or remove one."
        )
    return quoted - missed
