"""A market's rules: what its market file states, completed by what its files show."""

from collections.abc import Mapping, Sequence

import pandas as pd

from meritcast.market.clock import DAY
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
