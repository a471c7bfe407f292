"""Reading what has really cleared, from the table of orders with a column ``price``."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from math import isnan

import pandas as pd

from meritcast.common.errors import InputError, choices
from meritcast.decisions.site import Site
from meritcast.decisions.trading.orders import Commitment
from meritcast.sources.formats.detect import read_files
from meritcast.sources.formats.numbers import read_numbers
from meritcast.sources.sheet import Sheet, plain
from meritcast.sources.spec import Source

MOST_BYTES = 1_000_000
_NEEDED = ("series", "start", "side", "mw", "price")
_SIGNS = {"sell": 1, "buy": -1}
_ABSURD_POWER = 10  # A fill of so many times the site's power is in kW.
_HOW = "Send the table of orders, with the column `price` added."


def read_fills(
    data: bytes, name: str, site: Site, spans: Mapping[str, tuple[pd.Timestamp, pd.Timestamp]]
) -> list[Commitment]:
    """Return one fill for each interval that a file names. Rows for the same interval add up.

    Args:
        data: The file's content.
        name: What messages call the file.
        site: The site.
        spans: For each series, the start and the end of the intervals that can have a fill.
    """
    if len(data) > MOST_BYTES:
        raise InputError(
            f"{name} is over {MOST_BYTES:,} bytes. Keep only the days not yet settled."
        )
    sheet = _sheet(data, name)
    cells = {header: sheet.column(header, "the table of fills") for header in _NEEDED}
    cells["end"] = sheet.column("end", "") if sheet.has("end") else cells["start"].str[:0]
    for header in ("mw", "price"):
        cells[header] = pd.Series(
            read_numbers(sheet, cells[header], None, "Write it like 12.5."), sheet.cells.index
        )
    fills: dict[tuple[str, pd.Timestamp], Commitment] = {}
    seen: dict[Commitment, int] = {}
    for line, row in pd.DataFrame(cells).iterrows():
        fill = _Row(sheet.place(line), row, site).fill(spans)
        if seen.setdefault(fill, line) != line and fill.mw:
            problem = f"repeats {sheet.row} {seen[fill]}. Remove it, or join the two in one row."
            raise sheet.fault(line, problem)
        if (earlier := fills.get((fill.series, fill.start))) and earlier.mw:
            if earlier.mw * fill.mw < 0:
                raise sheet.fault(line, "its interval is both bought and sold. Give the net trade.")
            mw = earlier.mw + fill.mw
            fill = fill._replace(
                mw=mw, price=(earlier.mw * earlier.price + fill.mw * fill.price) / mw
            )
        fills[fill.series, fill.start] = fill
    return list(fills.values())


def _sheet(data: bytes, name: str) -> Sheet:
    source = Source(files=name, columns={header: header for header in _NEEDED})
    try:
        sheets = list(chain.from_iterable(read_files(data, name, source, any_column=True)))
    except InputError as error:
        raise InputError(f"{str(error).partition('. ')[0].rstrip('.')}. {_HOW}") from None
    if len(sheets) != 1:
        raise InputError(f"{name} holds {len(sheets)} tables. Keep one.")
    (sheet,) = sheets
    if lacking := [header for header in _NEEDED if not sheet.has(header)]:
        raise InputError(f"{name} has no column `{lacking[0]}`. {_HOW}")
    if len(sheet.overlong):
        raise sheet.fault(
            sheet.overlong[0], "has more fields than the header. Write 12.5, not 12,5."
        )
    sheet = sheet.keep(pd.concat(sheet.columns(), axis=1).ne("").any(axis=1))
    if sheet.cells.empty:
        raise InputError(
            f"{name} has no fill. For an order that was refused, keep its row with mw 0."
        )
    return sheet


@dataclass(frozen=True)
class _Row:
    """One row of a file of fills, at a ``place`` that messages name."""

    place: str
    cells: pd.Series
    site: Site

    def fill(self, spans: Mapping[str, tuple[pd.Timestamp, pd.Timestamp]]) -> Commitment:
        given = self.cells["series"]
        series = (
            given if given in spans else {plain(name): name for name in spans}.get(plain(given))
        )
        if not series:
            raise self._fault(f"the asset has no orders in {given!r:.60}. {choices(given, spans)}")
        start, end = self._interval(series, *spans[series])
        mw = self._mw(series)
        return Commitment(series, start, end, mw, self._price(series) if mw else 0)

    def _interval(
        self, series: str, first: pd.Timestamp, until: pd.Timestamp
    ) -> tuple[pd.Timestamp, pd.Timestamp]:
        venue = self.site.venues[series]
        clock = venue.clock
        start = clock.parse(self.cells["start"], f"{self.place}, `start`")
        end = clock.ends(pd.DatetimeIndex([start]))[0]
        stated = (
            clock.parse(self.cells["end"], f"{self.place}, `end`") if self.cells["end"] else end
        )
        if clock.next_start(start) != start or stated != end:
            raise self._fault(
                f"{start.isoformat()} to {stated.isoformat()} is no interval of {series}, which "
                f"has intervals of {venue.rules.resolution}. Take its times from the orders."
            )
        if start < first:
            raise self._fault(
                f"{start.isoformat()} is settled, or lies before the first plan. Keep the rows "
                f"from {first.isoformat()} on."
            )
        if start >= until:
            raise self._fault(
                f"{series} has had no orders for {start.isoformat()} yet. Check the date, or run "
                "`meritcast issue` first."
            )
        return start, end

    def _mw(self, series: str) -> float:
        site, mw, side = self.site, self.cells["mw"], plain(self.cells["side"])
        if not 0 <= mw < float("inf"):
            raise self._fault(
                "`mw` must be 0 or more, as `side` says the direction. 0 is no trade."
            )
        if mw and side not in _SIGNS:
            raise self._fault(f"`side` is {self.cells['side']!r:.40}. Write buy or sell.")
        if mw and side == "buy" and site.venues[series].trade.reserve:
            raise self._fault(f"{series} is a reserve, which a site can only sell. Write sell.")
        if not site.asset.meters and mw > _ABSURD_POWER * site.power_mw:
            power = site.power_text(site.power_mw)
            raise self._fault(f"{mw:g} MW is far beyond the site's {power}. Give `mw` in MW.")
        return mw and _SIGNS[side] * mw

    def _price(self, series: str) -> float:
        rules, price = self.site.venues[series].rules, self.cells["price"]
        if isnan(price):
            raise self._fault("`price` is empty. Give it, or write mw 0 if nothing has cleared.")
        floor, cap = rules.limits
        if not floor <= price <= cap:
            raise self._fault(
                f"{series} cannot cost {price:g}. Give `price` in {rules.unit_label}."
            )
        return price

    def _fault(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")
