"""Checks that a meter's files hold one series, in the unit that the asset file says."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import Clock
from meritcast.sources.meters.source import VALUE, MeterSource
from meritcast.sources.meters.spans import DAY, HOUR, Spans
from meritcast.sources.meters.tables import Table

# A later export may correct this share of the values, or else this many of them.
_SHARE_CORRECTED = 0.2
_FEW = 2
# Values agree within this share of the usual size, as exports round differently.
_ROUNDING = 0.005


def require_unit(tables: Sequence[Table], source: MeterSource, unit: str) -> None:
    """Refuse a file that states another unit. With `scale`, the user converts the unit."""
    if abs(source.scale[VALUE]) != 1:
        return
    for table in tables:
        for stated in table.units:
            if stated != unit:
                raise source.refusal(
                    f"is {unit}, but {table.name} gives '{source.columns[VALUE]}' in {stated}. "
                    "Correct `unit`, or choose other values with `column` or `where`.",
                    "unit",
                )


def require_same_means(
    tables: Sequence[Table], all_spans: Sequence[Spans], source: MeterSource, clock: Clock
) -> list[str]:
    """Refuse two tables whose means disagree, and return notes on mere corrections."""
    notes = []
    for (earlier, old), (later, new) in combinations(zip(tables, all_spans, strict=True), 2):
        if old.ends[-1] <= new.starts[0] or new.ends[-1] <= old.starts[0]:
            continue
        lengths = np.median(old.lengths), np.median(new.lengths)
        seconds = HOUR if max(lengths) <= HOUR else DAY
        if lengths[0] == lengths[1] and lengths[0] in (300, 600, 900, 1800):
            seconds = int(lengths[0])
        common = Clock(clock.timezone, pd.Timedelta(seconds=seconds))
        before, after = old.means(common, 1).align(new.means(common, 1), join="inner")
        size = before.abs().median()
        notes += _compare(earlier, later, before.to_numpy(), after.to_numpy(), size, source)
    return notes


def require_same_states(tables: Sequence[Table], source: MeterSource) -> list[str]:
    """Refuse two tables whose states disagree, and return notes on mere corrections."""
    notes = []
    for earlier, later in combinations(tables, 2):
        if earlier.frame.index[-1] < later.frame.index[0]:
            continue
        _, in_earlier, in_later = np.intersect1d(earlier.times, later.times, return_indices=True)
        before, after = earlier.values[in_earlier], later.values[in_later]
        if len(before) <= _FEW:  # Two histories may overlap without sharing their times.
            is_inside = (later.times >= earlier.times[0]) & (later.times <= earlier.times[-1])
            before = np.interp(later.times[is_inside], earlier.times, earlier.values)
            after = later.values[is_inside]
        if len(before):
            notes += _compare(earlier, later, before, after, np.ptp(before), source)
    return notes


def _compare(
    earlier: Table,
    later: Table,
    before: np.ndarray,
    after: np.ndarray,
    size: float,
    source: MeterSource,
) -> list[str]:
    """Compare two tables' values for the same times. Zeros in both, as at night, prove nothing."""
    compared = np.count_nonzero((before != 0) | (after != 0))
    different = np.count_nonzero(np.abs(before - after) > _ROUNDING * size + 1e-12)
    if not different:
        return []
    if different <= max(_FEW, _SHARE_CORRECTED * compared):
        return [f"{later.name} corrects {different:,} of {source.key}'s values in {earlier.name}."]
    part = source.key.partition(".")[0]
    advice = "Choose the rows of one with `where`, or remove the other."
    if earlier.file == later.file:
        advice = "Choose one with `sheet` or `where`."
    elif part in ("load", "solar"):
        advice = (
            "If they are two meters, list each as its own entry, as in "
            f"`{part}: [{{files: a.csv, ...}}, {{files: b.csv, ...}}]`. Or choose the rows of one "
            "with `where`."
        )
    raise InputError(
        f"{source.asset_file}: {source.key}.files: {earlier.name} and {later.name} disagree in "
        f"{different:,} of the {compared:,} values that both have. {advice}"
    )
