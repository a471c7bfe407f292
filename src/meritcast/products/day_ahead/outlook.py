"""Tomorrow's forecast in the report: its average, and its cheapest and dearest hours."""

from collections.abc import Sequence

import pandas as pd

from meritcast.forecasting.outlook import Fact, Issued, View, day_name
from meritcast.market.clock import DAY, HOUR, hours_text

_HOURS = 3  # in a row, as a battery or a flexible load would use them


def view(issued: Issued, levels: Sequence[float]) -> View:
    prices, step = issued.table["mean"], issued.terms.clock.step
    day, count = day_name(prices.index[0]), min(_HOURS * HOUR // step, len(prices))
    means = prices.rolling(count).mean().shift(1 - count).dropna()  # by their first interval

    def hours(label: str, start: pd.Timestamp) -> Fact:
        detail = f"in a row on {day}, at {issued.price(means[start])} on average"
        return Fact(
            f"{label} {_HOURS} hours", hours_text(prices[start:].index[:count], step), detail
        )

    low, high = (
        f"{issued.price(prices[t])} at {t:%H:%M}" for t in (prices.idxmin(), prices.idxmax())
    )
    spread = f"{issued.terms.price_unit} on {day}, from {low} to {high}"
    facts = [
        Fact("Average", issued.price(prices.mean()), spread),
        hours("Cheapest", means.idxmin()),
        hours("Dearest", means.idxmax()),
    ]
    chart = issued.with_bands("Prices of the day ahead", levels, DAY)
    return View(issued.first_day, facts, [chart], is_headline=True, day=prices.index[0].date())
