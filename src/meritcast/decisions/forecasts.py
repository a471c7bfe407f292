"""What a plan goes by."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from meritcast.decisions.meters import Meters


@dataclass(frozen=True)
class Expected:
    """What is known and expected of one series.

    Attributes:
        prices: The published or expected price in consecutive intervals of the site, in the series'
            own unit.
        first: The first interval of the series' newest forecast, if it has one.
        published_until: The end of the last price that has come, if any has.
        quantiles: For a series that is paid as bid, its quantiles at ``offers.LEVELS``, in the same
            intervals.
    """

    prices: pd.Series
    first: pd.Timestamp | None
    published_until: pd.Timestamp | None
    quantiles: pd.DataFrame | None = None


@dataclass(frozen=True)
class Forecasts:
    """All that is known and expected at one time.

    Attributes:
        prices: The published or expected price of the market in consecutive intervals of the site.
        meters: The meters as they are known, with their forecasts.
        first: The first interval of the newest forecast of that price.
        published_until: The end of the last price that has come.
        stored_mwh: The battery's charge at the plan's start, if a user has stated it.
        others: The other series that the site trades.
    """

    prices: pd.Series
    meters: Meters
    first: pd.Timestamp
    published_until: pd.Timestamp
    stored_mwh: float | None = None
    others: Mapping[str, Expected] = field(default_factory=dict)

    def of(self, series: str) -> Expected:
        """Return one traded series, which may be the market's price."""
        return self.others.get(series) or Expected(self.prices, self.first, self.published_until)
