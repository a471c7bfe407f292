"""Screening a request's values by those that a model was trained on."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from meritcast.forecasting.product import Product
from meritcast.market.extremes import Extremes
from meritcast.market.screen import check_assumptions, screened_after
from meritcast.market.suspects import Past
from meritcast.market.table import MarketData

# So many days before those that a forecast reads are screened too. They tell whether a day
# repeats the day before, or stays collapsed.
_DAYS_TO_JUDGE_BY = 3


@dataclass(frozen=True)
class Summary:
    """What a trained model keeps of the market's history, which a request does not bring."""

    columns: Mapping[str, Past]  # Each column's sound values, by which a request is screened.
    extremes: Extremes  # The prices' extremes, by which a forecast is held within reason.


class PendingSummary:
    """The ``Summary`` of a market as it was known at an issue time, worked out on first use.

    A model that only answers from rows, as the daily run's baseline does, never needs it.
    """

    def __init__(self, market: MarketData, issued: pd.Timestamp) -> None:
        self._market = market
        self._issued = issued

    @cached_property
    def columns(self) -> Mapping[str, Past]:
        """See ``Summary``."""
        _, pasts = screened_after(self._known, {})
        return pasts

    @cached_property
    def extremes(self) -> Extremes:
        """See ``Summary``."""
        return Extremes.of(self._known)

    @cached_property
    def _known(self) -> MarketData:
        return self._market.as_of(self._issued)


def screened_request(
    product: Product,
    market: MarketData,
    issued: pd.Timestamp,
    earlier: Mapping[str, Past],
    first_day_read: int,
) -> MarketData:
    """Return a request's market without its suspect values, or refuse assumptions beyond reason."""
    is_assumed = None
    assumed_columns = product.inputs.assumed
    if assumed_columns:
        is_assumed = pd.DataFrame(False, market.table.index, market.table.columns)
        is_assumed.loc[product.schedule.horizon(issued)[0] :, assumed_columns] = True
        check_assumptions(market.table[assumed_columns].where(is_assumed), product.rules, earlier)
    screened, _ = screened_after(market, earlier, is_assumed, first_day_read - _DAYS_TO_JUDGE_BY)
    return screened
