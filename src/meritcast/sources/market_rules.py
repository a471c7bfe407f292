"""A market's rules: what its market file states, completed by what its files show."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import DAY, HOUR
from meritcast.market.early_vintages import reach_ahead
from meritcast.market.rules import Rules
from meritcast.market.vintages import Vintages
from meritcast.sources.part import Part, newest
from meritcast.sources.spec import MarketSpec
from meritcast.sources.splices import unit_in_headers

_CALENDAR_LENGTHS = {"day": DAY, "month": 31 * DAY}


def rules_of(
    spec: MarketSpec, by_source: Sequence[Sequence[Part]], by_column: Mapping[str, Sequence[Part]]
) -> tuple[Rules, list[str]]:
    """Return a market's rules, and a note if the end of the auction's day had to be guessed.

    Args:
        spec: The content of the market file.
        by_source: The parts of every source.
        by_column: The parts that have values of a column, for every column that has any.
    """
    found = {}
    notes = []
    if "unit" not in spec.model_fields_set:
        found["unit"] = unit_in_headers(spec, by_source) or spec.unit
    if "price" in by_column and spec.record("price").known == "after_auction":
        end = newest(by_column["price"], "price").index[-1] + spec.clock.step
        if f"{end:%H:%M}" == "23:00" and "auction_day_ends" not in spec.model_fields_set:
            # Europe's auctions keep Central European days, which end at 23:00 in Lisbon and Dublin.
            is_on_utc_in_winter = not pd.Timestamp(end.year, 1, 1, tz=spec.timezone).utcoffset()
            found["auction_day_ends"] = "23:00" if is_on_utc_in_winter else "24:00"
            notes.append(
                f"The prices end at 23:00, and the auction's day is taken to end at "
                f"{found['auction_day_ends']}. To say when it does, set "
                '`auction_day_ends: "23:00"` or "24:00" in the market file.'
            )

    periods = {}
    revised = []
    for name, parts in by_column.items():
        periods[name] = max((part.period for part in parts), key=_length)
        if any(name in part.vintages for part in parts):
            revised.append(name)
    return spec.model_copy(update=found).rules(periods, revised, spec.is_simulated), notes


def with_blocks_in_place(path: Path, rules: Rules, columns: Mapping[str, pd.Series]) -> Rules:
    """Allow for files whose blocks do not start at the market's midnight, such as those in UTC.

    Such a block ends at most its length after any of its hours starts, and counts as known then.
    """
    for name, values in columns.items():
        series = rules.series[name]
        length = _length(series.period)
        if series.is_by_calendar or length <= HOUR:
            continue
        blocks = values.groupby(rules.clock.floor(values.index, length))
        # A file's first rows may be finer, so only most of the blocks need to hold one value.
        if (blocks.min() == blocks.max()).mean() > 0.9:
            continue
        if series.kind and pd.Timedelta(series.resolution) > HOUR:
            raise InputError(
                f"{path}: series.{name}.resolution: the files' blocks of {length / HOUR:g} hours "
                f"do not start at midnight in {rules.timezone}. Check `timezone`, or set 1h."
            )
        delay = series.delay
        if series.known == "after_delivery":
            delay = f"{(pd.Timedelta(delay or 0) + length - HOUR).total_seconds():.0f}s"
        rules = rules.changed(name, period="60min", delay=delay)
    return rules


def with_dated_forecasts(spec: MarketSpec, rules: Rules, vintages: Mapping[str, Vintages]) -> Rules:
    """Count an input that `known` leaves out as known a day ahead, if its vintages show that."""
    of_first_series = rules.with_target(rules.targets[0])
    for name, every in vintages.items():
        is_unlisted = name not in spec.known and name not in spec.targets
        if is_unlisted and reach_ahead(every, of_first_series):
            due = of_first_series.of_target.issue_time
            rules = rules.changed(name, known="day_ahead", results=due, delay=None)
    return rules


def _length(period: str) -> pd.Timedelta:
    return _CALENDAR_LENGTHS.get(period) or pd.Timedelta(period)
