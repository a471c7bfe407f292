"""Columns that are no power: plain means, and a battery's charge."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from meritcast.market.clock import Clock
from meritcast.sources.meters import agreement
from meritcast.sources.meters.source import VALUE, MeterSource
from meritcast.sources.meters.spans import joined_means, joined_states, spans_of
from meritcast.sources.meters.spikes import are_sentinels, are_spikes
from meritcast.sources.meters.tables import read_tables, times_of
from meritcast.sources.meters.units import IN_MEGA

# A charge may exceed the stated capacity by this factor, since a battery may have a reserve.
_MOST_OF_CAPACITY = 1.5


def read_means(paths: Sequence[Path], source: MeterSource, clock: Clock) -> pd.Series:
    """Return a column's means on the market's grid."""
    tables, _ = read_tables(paths, source, clock)
    all_spans = [spans_of(table, marks_ends=source.stamps == "end") for table in tables]
    agreement.require_same_means(tables, all_spans, source, clock)
    return joined_means(all_spans, clock)


def read_charge(
    paths: Sequence[Path], source: MeterSource, clock: Clock, unit: str, capacity_mwh: float
) -> pd.Series:
    """Return the stored MWh at the times in the files, without codes for errors and spikes."""
    tables, _ = read_tables(paths, source, clock)
    agreement.require_same_states(tables, source)
    agreement.require_unit(tables, source, unit)
    times, values = joined_states(tables)
    mwh = values * (capacity_mwh / 100 if unit == "%" else IN_MEGA[unit])
    lowest = (1 - _MOST_OF_CAPACITY) * capacity_mwh
    is_beyond = (mwh > _MOST_OF_CAPACITY * capacity_mwh) | (mwh < lowest)
    is_glitch = is_beyond & (are_sentinels(values / source.scale[VALUE]) | are_spikes(values))
    if (is_beyond & ~is_glitch).any():
        row = np.argmax(is_beyond & ~is_glitch)
        time = times_of(times[[row]], clock)[0]
        raise source.refusal(
            f"is {unit}, but {values[row]:,.10g} {unit} at {time:%Y-%m-%d %H:%M} is far beyond the "
            f"battery's capacity of {capacity_mwh:g} MWh. Correct `unit`, or the capacity.",
            "unit",
        )
    return pd.Series(mwh[~is_glitch], times_of(times[~is_glitch], clock))
