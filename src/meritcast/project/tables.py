"""A market's stored table or snapshot, with the columns of its neighbours in a coupled group."""

from contextlib import suppress
from typing import Literal

from meritcast.common.errors import InputError
from meritcast.market.group import with_neighbours
from meritcast.market.table import MarketData
from meritcast.project.paths import MarketPaths
from meritcast.project.roster import roster


def load_market(paths: MarketPaths, which: Literal["table", "snapshot"] = "table") -> MarketData:
    """Return the market as its models see it. A neighbour that has no table is left out."""
    market = MarketData.load(getattr(paths, which))
    group = {}
    with suppress(InputError, LookupError, TypeError, AttributeError):  # `scan` reports a mistake.
        listed = roster(paths, paths.market)[paths.market]
        for zone, name in listed.group.items():
            with suppress(InputError):  # The neighbour's own job tells what is wrong.
                group[zone] = (
                    market
                    if name == paths.market
                    else MarketData.load(getattr(paths.of_market(name), which))
                )
    return with_neighbours(market, listed.zone, group) if len(group) > 1 else market
