"""Bringing forecast prices into agreement with forward quotes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.estimators.curve import Offsets
from meritcast.market.quotes import Quote
from meritcast.market.rules import Rules

_ROUNDING = {"MWh": 0.009, "kWh": 0.00009}  # by which a quote may be missed, to agree with others
_PRECISION, _ROUNDS = 1e-7, 400
_LEVEL_HOURS = 28 * 24
_SWING_POWER, _MOST_RATIO = 0.7, 4  # swings grow with the level, but by less


def is_peak(times: pd.DatetimeIndex, peak_hours: tuple[int, int]) -> np.ndarray:
    """Peak hours are on Monday to Friday, from the first of ``peak_hours`` until the second."""
    return (times.day_of_week < 5) & (peak_hours[0] <= times.hour) & (times.hour < peak_hours[1])


class ForwardCurve:
    """Moves hourly prices so that their mean over each quoted period is its quote.

    ``prices`` are (paths, hours), from the day ``first`` to the end of every quote or further.
    Their swings are scaled a little with the level, and then a smooth offset is added. So prices
    near or below zero move as any others do. A period that has begun is shaped whole, with the
    first weeks' means standing in for its past.

    Some hours may have ``known`` prices, with NaN in the others. A quote is then met by those that
    it was published after, together with the rest of its hours.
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
        clock, self._limits = rules.hourly().clock, rules.limits
        start = min(first, *(quote.first for quote in quotes))
        past = len(clock.grid(start, first - 1)) if start < first else 0
        times = clock.grid(start, first + prices.shape[1] // 23)[: past + prices.shape[1]]
        day, peak = clock.days(times), is_peak(times, peak_hours)
        spans = np.array(
            [(q.first <= day) & (day <= q.last) & (peak | (not q.is_peak)) for q in quotes]
        )
        if not spans.any(axis=1).all():
            raise InputError("`quotes` has peak prices, and `peak_hours` no hour. Mend either.")
        wanted, mean = _agreed(quotes, _shares(spans), rules), prices.mean(axis=0)
        if known is not None:
            known = np.append(np.full(past, np.nan), known)
            quotes, spans, wanted = _of_the_rest(quotes, spans, wanted, times, known)
        self._level, self._swing, self._offset = 0 * mean, 1 + 0 * mean, 0 * mean
        if not quotes:
            return
        shares, offsets = _shares(spans), Offsets(spans, day - start, peak)
        early = pd.Series(mean[:_LEVEL_HOURS]).groupby(peak[past:][:_LEVEL_HOURS]).mean()
        before = early.reindex(peak[:past]).fillna(early.mean()).to_numpy()

        self._level = (
            pd.Series(mean).rolling(_LEVEL_HOURS, center=True, min_periods=1).mean().to_numpy()
        )
        rough = offsets.closing(wanted - shares @ np.append(before, mean))[past:]
        rough = pd.Series(rough).rolling(168, center=True, min_periods=1).mean().to_numpy()
        size = np.abs(mean - self._level).mean() + 1e-12  # keeps the ratio tame around zero
        ratio = np.hypot(self._level + rough, size) / np.hypot(self._level, size)
        self._swing = np.clip(ratio, 1 / _MOST_RATIO, _MOST_RATIO) ** _SWING_POWER

        offset = np.zeros(len(times))
        for _ in range(_ROUNDS):  # one round is enough, unless prices meet the floor or the cap
            self._offset = offset[past:]
            gaps = wanted - shares @ np.append(
                before + offset[:past], self.moved(prices).mean(axis=0)
            )
            if np.abs(gaps).max() <= _PRECISION * size:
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


def _shares(spans: np.ndarray) -> np.ndarray:
    return spans / spans.sum(axis=1, keepdims=True)


def _of_the_rest(
    quotes: Sequence[Quote],
    spans: np.ndarray,
    means: np.ndarray,
    times: pd.DatetimeIndex,
    known: np.ndarray,
) -> tuple[list[Quote], np.ndarray, np.ndarray]:
    """Return the quotes with hours that were still open when published, those, and their mean."""
    before = np.array([times < (quote.published or times[0]) for quote in quotes])
    settled = spans & before & ~np.isnan(known)
    rest, total = spans & ~settled, means * spans.sum(axis=1) - settled @ np.nan_to_num(known)
    kept = np.flatnonzero(rest.any(axis=1)).tolist()
    return [quotes[k] for k in kept], rest[kept], total[kept] / rest[kept].sum(axis=1)


def _agreed(quotes: Sequence[Quote], shares: np.ndarray, rules: Rules) -> np.ndarray:
    """Return the nearest means that can all hold, or name the quotes that are too far apart."""
    quoted = np.array([quote.price for quote in quotes])
    values, vectors = np.linalg.eigh(shares @ shares.T)
    ties = vectors[:, values < 1e-10 * values[-1]]  # each is a sum of quotes that must be zero
    missed = ties @ (ties.T @ quoted)
    if (worst := np.abs(missed).max()) > _ROUNDING[rules.unit]:
        tied = np.abs(ties @ ties[np.abs(missed).argmax()]) > 1e-6
        names = ", ".join(
            str(q) for q, m in zip(quotes, tied * missed, strict=True) if abs(m) > 0.02 * worst
        )
        raise InputError(
            f"`quotes`: these contradict each other: {names}. A period's quote must be the mean "
            "of its parts', weighted by their hours. Mend or remove one."
        )
    return quoted - missed
