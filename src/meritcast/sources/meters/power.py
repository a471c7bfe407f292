"""A meter's files, read into its mean power."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from meritcast.market.clock import Clock
from meritcast.sources.meters import agreement, counters, gaps
from meritcast.sources.meters.readings import Kind, Readings
from meritcast.sources.meters.source import VALUE, MeterSource
from meritcast.sources.meters.spans import (
    DAY,
    HOUR,
    Spans,
    joined_means,
    joined_states,
    offset_of,
    spans_of,
    usual_length,
)
from meritcast.sources.meters.spikes import are_sentinels, are_spikes, set_aside
from meritcast.sources.meters.tables import Table, read_tables
from meritcast.sources.meters.units import IN_MEGA

_FINEST_STEP = 300  # in seconds
_STEP_OF_A_HISTORY = 900
_LONGEST_SOLAR_ROW = 8 * HOUR  # Longer rows do not tell the day from the night.
_STRAY_SHARE = 0.02  # A load with the opposite sign may still have this share of positive values.
_CODE = "a device's code for an error"


def read_power(
    paths: Sequence[Path],
    source: MeterSource,
    clock: Clock,
    unit: str,
    kind: Kind,
    counter: bool | None,
) -> Readings:
    """Return a meter's readings. ``counter`` is None if the asset file does not say."""
    tables, notes = read_tables(paths, source, clock)
    if counter:
        all_spans, more_notes = _of_a_counter(tables, source, clock, unit, kind)
    else:
        all_spans, more_notes = _of_rows(tables, source, clock, unit)
    notes += more_notes
    agreement.require_unit(tables, source, unit)
    if counter is None:
        _require_no_total(tables, source)

    period, is_even = usual_length(all_spans)
    if kind == "solar" and period > _LONGEST_SOLAR_ROW:
        raise source.refusal(
            "has totals of days or longer, which do not show when the sun shines. Export a value "
            "for every hour, or finer."
        )
    if not is_even and not unit.endswith("h"):  # A history shows every change of the power.
        period = min(period, _STEP_OF_A_HISTORY)
    fine = Clock(clock.timezone, _step(period, is_even, clock))

    all_spans, more_notes = _without_spikes(all_spans, source, clock, unit)
    notes += more_notes
    mw = joined_means(all_spans, fine) * IN_MEGA[unit]
    if mw.empty:
        raise source.refusal("has no values for a whole interval. Export a longer time.")
    if _has_opposite_sign(mw, kind):
        mw = 0.0 - mw
        meaning = "output" if kind == "solar" else "consumption"
        notes.append(f"{source.key}'s values are negative, and are taken for its {meaning}.")
    if kind == "load":
        gaps.require_all_hours(mw, paths, source, fine)
    if kind == "solar":
        measured = len(mw)
        mw = gaps.with_dark_nights(mw, fine)
        if len(mw) > measured:
            notes.append(f"{source.key} has no values at night, so its power is taken as 0 then.")
    return Readings(mw, fine.step, pd.Timedelta(seconds=period), tuple(dict.fromkeys(notes)))


def _of_a_counter(
    tables: Sequence[Table], source: MeterSource, clock: Clock, unit: str, kind: Kind
) -> tuple[list[Spans], list[str]]:
    """Return the power between the readings of all tables, and notes."""
    notes = agreement.require_same_states(tables, source)
    times, totals = joined_states(tables)
    is_code = are_sentinels(totals / source.scale[VALUE])
    notes += set_aside(source.key, _CODE, times[is_code], totals[is_code], unit, clock)
    energy, more_notes = counters.differences(
        times[~is_code], totals[~is_code], source, unit, clock, is_net=kind == "grid"
    )
    return [energy.per_hour()], notes + more_notes


def _of_rows(
    tables: Sequence[Table], source: MeterSource, clock: Clock, unit: str
) -> tuple[list[Spans], list[str]]:
    """Return the power in the rows of every table, and notes."""
    is_energy = unit.endswith("h")
    times = np.concatenate([table.times for table in tables])
    values = np.concatenate([table.values for table in tables])
    is_code = are_sentinels(values / source.scale[VALUE])
    notes = set_aside(source.key, _CODE, times[is_code], values[is_code], unit, clock)
    codes = np.unique(values[is_code])
    all_spans = []
    for table in tables:
        if is_energy:
            _require_no_bills(table, source)
        if offset := offset_of(table):
            notes.append(
                f"{source.key}'s times lie {offset / 60:.3g} minutes into their intervals, and "
                "are taken to stand for those intervals."
            )
        spans = spans_of(table, is_energy, marks_ends=source.stamps == "end")
        spans = replace(spans, values=np.where(np.isin(spans.values, codes), np.nan, spans.values))
        all_spans.append(spans.per_hour() if is_energy else spans)
    return all_spans, notes + agreement.require_same_means(tables, all_spans, source, clock)


def _require_no_bills(table: Table, source: MeterSource) -> None:
    """Refuse energy on dates that are further apart than the days or months that they name."""
    if not table.calendar or len(table.times) < 2:
        return
    spacings = np.diff(table.times)
    if (spacings > 1.5 * table.seconds[:-1]).mean() <= 0.75:
        return
    if not counters.is_running_total(table.times, table.values):
        raise source.refusal(
            f"has dates about {np.median(spacings) / DAY:.0f} days apart in {table.name}, as bills "
            "have, so the time that a value covers is unknown. Give a row for every day, or for "
            "every month dated on its 1st, or the meter's readings with `counter: true`."
        )


def _require_no_total(tables: Sequence[Table], source: MeterSource) -> None:
    times, values = joined_states(tables)
    is_real = ~are_sentinels(values / source.scale[VALUE])
    if counters.is_running_total(times[is_real], values[is_real]):
        raise source.refusal(
            "only ever rises, but for any resets, as a meter's running total does. Add "
            "`counter: true`. If each value is its own interval's, add `counter: false`."
        )


def _without_spikes(
    all_spans: Sequence[Spans], source: MeterSource, clock: Clock, unit: str
) -> tuple[list[Spans], list[str]]:
    """Set aside the spikes, which are judged against the power in all tables."""
    starts = np.concatenate([spans.starts for spans in all_spans])
    lengths = np.concatenate([spans.lengths for spans in all_spans])
    power = np.concatenate([spans.values for spans in all_spans])
    is_spike = are_spikes(power)
    as_given = power * lengths / HOUR if unit.endswith("h") else power
    why = "far beyond all others"
    notes = set_aside(source.key, why, starts[is_spike], as_given[is_spike], unit, clock)
    first_rows = np.cumsum([len(spans.starts) for spans in all_spans])[:-1]
    by_table = np.split(np.where(is_spike, np.nan, power), first_rows)
    pairs = zip(all_spans, by_table, strict=True)
    return [replace(spans, values=values) for spans, values in pairs], notes


def _step(period: float, is_even: bool, clock: Clock) -> pd.Timedelta:
    """Return the length of the intervals on which a meter's power is given."""
    if not is_even and period < DAY:
        return pd.Timedelta(seconds=_STEP_OF_A_HISTORY)
    if period >= DAY - HOUR:
        return clock.step
    seconds = math.gcd(int(period), int(clock.step.total_seconds()))
    if seconds % _FINEST_STEP:
        seconds = _FINEST_STEP
    return pd.Timedelta(seconds=seconds)


def _has_opposite_sign(mw: pd.Series, kind: Kind) -> bool:
    """Say whether a meter counts with the opposite sign. A load may be net of some solar power."""
    if kind == "grid" or mw.mean() >= 0:
        return False
    return kind == "solar" or bool((mw > 0).sum() <= _STRAY_SHARE * (mw < 0).sum())
