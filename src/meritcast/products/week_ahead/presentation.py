"""The coming days' prices in the report."""

import numpy as np
import pandas as pd

from meritcast.forecasting.outlook import Fact, Issued, View, day_name
from meritcast.forecasting.presentation import PricePresentation
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import DAY

_ISSUES_DRAWN = 3


class WeekAheadPresentation(PricePresentation):
    """Shows the week's average, and its cheapest and dearest day."""

    place = 1

    def outlook(self, issued: Issued) -> View:
        prices = issued.table["mean"]
        daily = prices.groupby(prices.index.tz_localize(None).normalize()).mean()

        def about_day(label: str, day: pd.Timestamp) -> Fact:
            return Fact(label, day_name(day), f"{issued.price(daily[day])} on average")

        span = f"{day_name(daily.index[0])} to {day_name(daily.index[-1])}"
        facts = [
            Fact("Average", issued.price(prices.mean()), f"{issued.rules.unit_label}, {span}"),
            about_day("Cheapest day", daily.idxmin()),
            about_day("Dearest day", daily.idxmax()),
        ]
        title = "The coming week" if len(daily) == 7 else "The coming days"
        return View(title, facts, [issued.with_bands(title, self.params.quantiles, 3 * DAY)])

    def drawn(self, rows: Rows) -> Rows:
        """Return a few whole forecasts, each starting where the one before ends."""
        days = rows.days[-1] - self.params.days * np.arange(_ISSUES_DRAWN)
        return rows.take(np.isin(rows["day"], days))


PRESENTATION = WeekAheadPresentation
