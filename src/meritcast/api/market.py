"""Markets, from a market file or a DataFrame."""

import warnings
from dataclasses import dataclass, replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd

from meritcast.common.environment import load_keys
from meritcast.common.errors import InputError
from meritcast.common.zones import group_of, of_zone, zones_of
from meritcast.market import quality, table
from meritcast.market.group import with_neighbours
from meritcast.project.paths import ProjectPaths
from meritcast.project.roster import series_of_file
from meritcast.sources.assemble import read_market
from meritcast.sources.frames import read_frame


@dataclass(frozen=True, repr=False)
class Market(table.MarketData):
    """A market's ``table``, and the rules that say when each of its values became known.

    ``table`` has a row per interval, on the market's clock. ``notes`` are what reading turned up.
    ``file`` is the market file, if the market was read from one.
    """

    file: Path | None = None

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, **keys: Any) -> Self:
        """Read a frame just as a file would be read.

        Args:
            frame: With ``price``, and a time index or a column ``time``. A column ``published``
                makes its rows vintages.
            **keys: Those of a market file, other than ``sources``. ``timezone`` is required.
                ``stamps`` says which end of its interval a time marks, where that is in doubt.

        Example::

            Market.from_frame(frame, timezone="Europe/Berlin", known={"load": "day_ahead"})
        """
        market = cls(**vars(read_frame(frame, keys)))
        _warn(market)
        return market

    def as_of(self, issued: str | date) -> Self:
        """Return the market as it was known at a time.

        Args:
            issued: Like ``"2024-04-01 11:00"``. Without a zone, it is on the market's clock.
        """
        text = issued.isoformat() if isinstance(issued, date) else issued
        return super().as_of(self.rules.clock.parse(text, "as_of"))

    def __repr__(self) -> str:
        first, last = (time.date() for time in self.table.index[[0, -1]])
        return f"<Market in {self.rules.timezone}, {first} to {last}: {', '.join(self.table)}>"


class Zones(dict[str, Market]):
    """The market of each zone of a file with ``zones``, by the zone's name, without neighbours.

    Attributes:
        is_coupled: Whether the zones form a coupled group.
    """

    is_coupled = False


def read(market_file: str | PathLike[str], series: str | None = None) -> Any:
    """Return the ``Market`` that a market file describes, after fetching any downloads.

    A file with ``zones`` gives a dict of them by zone, which ``backtest`` takes as a whole. The
    market of one zone of a coupled group has its neighbours' columns too.

    Whatever `meritcast read` would say of the files, such as a gap, is given as a warning.

    Args:
        market_file: Its path.
        series: Return the market as this series sees it, and download the series if it comes
            only on request.

    Example::

        print(meritcast.read("markets/demo.yaml").table.tail())
    """
    if is_of_zones(Path(market_file)):
        zones = read_zones(Path(market_file), series)
        for zone, market in zones.items():
            _warn(market, f"{zone}: ")
        return zones
    market = read_quietly(market_file, series)
    _warn(market)
    return market


def read_quietly(market_file: str | PathLike[str], series: str | None = None) -> Market:
    """Read a market for a caller that tells the user of its notes and its quality itself."""
    load_keys()
    path = Path(market_file)
    market = _read_alone(path, series)
    zone, group = group_of(path)
    if not group or market.rules.target != "price":
        return market
    markets, notes = {}, list(market.notes)
    for name, file in group.items():
        try:
            markets[name] = market if name == zone else read_market(file)
        except InputError as error:
            notes.append(f"Warning: going on without the neighbour {name}. {error}")
    market = replace(market, notes=tuple(notes))
    return with_neighbours(market, zone, markets) if len(markets) > 1 else market


def is_of_zones(path: Path) -> bool:
    """Say whether a path is that of a market file with ``zones``, and not that of one zone."""
    return path.is_file() and bool(zones_of(path))


def read_zones(path: Path, series: str | None = None) -> Zones:
    """Read each zone of a market file once, as ``read_quietly`` would without its neighbours."""
    load_keys()
    zones = Zones({zone: _read_alone(of_zone(path, zone), series) for zone in zones_of(path)})
    zones.is_coupled = bool(group_of(path)[1])
    return zones


def _read_alone(path: Path, series: str | None) -> Market:
    asked = series_of_file(ProjectPaths(Path()), path)
    market = Market(**vars(read_market(path, [*asked, series] if series else asked)), file=path)
    return market.with_target(series) if series else market


def _warn(market: Market, lead: str = "") -> None:
    for message in [*market.notes, *quality.warnings(market)]:
        warnings.warn(lead + message.removeprefix("Warning: "), stacklevel=3)


def require_market(market: object, series: str | None = None) -> table.MarketData:
    """Return a caller's argument ``market`` as any ``series`` sees it, or refuse the argument."""
    if isinstance(market, Zones):
        raise InputError(
            f"`market` has several zones. Read one, such as that of {next(iter(market))}."
        )
    if not isinstance(market, table.MarketData):
        raise InputError(
            f"`market` is a {type(market).__name__}. Make a market with `meritcast.read` or "
            "`meritcast.Market.from_frame`."
        )
    return market.with_target(series or market.rules.target)
