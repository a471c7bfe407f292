"""Values that no meter has measured: codes for an error, and spikes."""

import numpy as np

from meritcast.market.clock import Clock
from meritcast.sources.meters.tables import times_of

# What devices write for "no value": rows of nines, and the ends of 16 and 32 bits.
_SENTINELS = [10.0**digits - 1 for digits in range(3, 11)] + [999.9, 9999.9, 9999.99, 99999.9]
_SENTINELS += [
    end / divisor
    for end in (2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1)
    for divisor in (1, 10, 100, 1000)
]
# A spike is at least this many times the highest real value.
_MARGIN = 30
# A level that lasts for this many rows is real, unless it is `_ABSURD` times all other values.
_LASTING = 3
_ABSURD = 10_000
# Spikes are at most this share of the rows, or else this many rows.
_SHARE = 0.01
_FEW = 3
_FEWEST_REAL = 8  # Fewer values than this do not show what is high for a meter.
_MOST_NAMED = 5


def are_sentinels(values: np.ndarray) -> np.ndarray:
    """Mark the codes such as 65535 and -9999 that lie far outside the range of the other values."""
    is_code = np.isin(np.abs(values), _SENTINELS)
    others = values[~is_code]
    if not is_code.any() or not others.any():
        return np.zeros(len(values), dtype=bool)
    lowest, highest = np.quantile(others, [0.001, 0.999], method="nearest")
    return is_code & ((values > 3 * max(highest, 0)) | (values < 3 * min(lowest, 0)))


def are_spikes(values: np.ndarray) -> np.ndarray:
    """Mark the few brief values that are tens of times the highest of all other values."""
    sizes = np.nan_to_num(np.abs(values))
    ranked = np.sort(sizes[sizes > 0])
    most = max(_FEW, int(_SHARE * len(values)))
    top = ranked[max(len(ranked) - most - 1, _FEWEST_REAL - 1) :]
    is_spike = np.zeros(len(values), dtype=bool)
    for highest_real in top[:-1][top[1:] >= _MARGIN * top[:-1]]:
        is_high = sizes > highest_real
        run = np.cumsum(~is_high)
        is_lasting = (np.bincount(run, is_high) >= _LASTING).any()
        if not is_lasting or sizes[is_high].min() >= _ABSURD * highest_real:
            is_spike |= is_high
    return is_spike


def set_aside(
    key: str, why: str, times: np.ndarray, values: np.ndarray, unit: str, clock: Clock
) -> list[str]:
    """Return a note that names the values that are set aside, if there are any."""
    if not len(times):
        return []
    first_times = times_of(times[:_MOST_NAMED], clock)
    named = [
        f"{value:,.10g} {unit} at {time:%Y-%m-%d %H:%M}"
        for time, value in zip(first_times, values, strict=False)
    ]
    if len(times) > _MOST_NAMED:
        named.append(f"and {len(times) - _MOST_NAMED:,} more")
    count = "a value that is" if len(times) == 1 else f"{len(times):,} values that are"
    return [f"{key} has {count} set aside as {why}: {', '.join(named)}."]
