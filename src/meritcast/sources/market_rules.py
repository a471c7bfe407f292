"""A market's rules: what its market file states, completed by what its files show."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from meritcast.market.clock import DAY, utc
from meritcast.market.rules import Rules, Terms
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
    terms = spec.model_dump(include=set(Terms.model_fields))
    for key in ("known", "delays"):  # An optional source may have given nothing.
        terms[key] = {name: value for name, value in terms[key].items() if name in by_column}
    if "unit" not in spec.model_fields_set:
        terms["unit"] = unit_in_headers(spec, by_source) or spec.unit

    notes = []
    end = newest(by_column["price"], "price").index[-1] + spec.clock.step
    ends_early = spec.has_auction and f"{end:%H:%M}" == "23:00"
    if ends_early and "auction_day_ends" not in spec.model_fields_set:
        # Europe's auctions keep Central European days, which end at 23:00 in Lisbon and Dublin.
        is_on_utc_in_winter = not pd.Timestamp(end.year, 1, 1, tz=spec.timezone).utcoffset()
        terms["auction_day_ends"] = "23:00" if is_on_utc_in_winter else "24:00"
        notes.append(
            f"The prices end at 23:00, and the auction's day is taken to end at "
            f'{terms["auction_day_ends"]}. To say when it does, set `auction_day_ends: "23:00"` or '
            '"24:00" in the market file.'
        )

    periods = {}
    revised = []
    for name, parts in by_column.items():
        periods[name] = max((part.period for part in parts), key=_length)
        if any(name in part.vintages for part in parts):
            revised.append(name)
    return Rules(**terms, periods=periods, simulated=spec.is_simulated, revised=revised), notes


def with_dated_forecasts(rules: Rules, vintages: Mapping[str, Vintages]) -> Rules:
    """Count an input that `known` leaves out as known a day ahead, if its vintages show that."""
    forecasts = [
        name
        for name in vintages
        if name != "price" and name not in rules.known and _reach_ahead(vintages[name], rules)
    ]
    known = rules.known | dict.fromkeys(forecasts, "day_ahead")
    delays = {name: delay for name, delay in rules.delays.items() if name not in forecasts}
    return rules.model_copy(update={"known": known, "delays": delays})


def _reach_ahead(vintages: Vintages, rules: Rules) -> bool:
    """Say whether a column has ever been known to the end of a day at that day's issue time."""
    days = np.unique(rules.clock.days(rules.clock.local(vintages.time)))
    last_intervals = utc(rules.clock.at(days + 1) - rules.clock.step)
    return bool(np.isfinite(vintages.at(last_intervals, utc(rules.issue_times(days)))).any())


def _length(period: str) -> pd.Timedelta:
    return _CALENDAR_LENGTHS.get(period) or pd.Timedelta(period)
