"""Tomorrow's forecast in the report: its average, and its cheapest and dearest hours."""

from collections.abc import Sequence

import pandas as pd

from meritcast.forecasting.outlook import Fact, Issued, View, day_name
from meritcast.market.clock import DAY, HOUR, hours_text

_BLOCK_HOURS = 3  # A battery or a flexible load would use about so many hours in a row.


def view(issued: Issued, levels: Sequence[float]) -> View:
    """Return the day's facts, and its chart with bands between the quantiles at ``levels``."""
    prices = issued.table["mean"]
    step = issued.rules.clock.step
    day = day_name(prices.index[0])
    block_length = min(issued.rules.clock.slots_in(_BLOCK_HOURS), len(prices))
    block_hours = f"{block_length * step / HOUR:g} hours"
    low, high = ("Cheapest", "Dearest") if issued.rules.is_price else ("Lowest", "Highest")
    # Each block's mean stands at the block's first interval.
    block_means = prices.rolling(block_length).mean().shift(1 - block_length).dropna()

    def about_block(label: str, start: pd.Timestamp) -> Fact:
        hours = hours_text(prices[start:].index[:block_length], step)
        detail = f"in a row on {day}, at {issued.price(block_means[start])} on average"
        return Fact(f"{label} {block_hours}", hours, detail)

    def price_at(time: pd.Timestamp) -> str:
        return f"{issued.price(prices[time])} at {time:%H:%M}"

    extremes = f"from {price_at(prices.idxmin())} to {price_at(prices.idxmax())}"
    average_detail = f"{issued.rules.unit_label} on {day}, {extremes}"
    facts = [
        Fact("Average", issued.price(prices.mean()), average_detail),
        about_block(low, block_means.idxmin()),
        about_block(high, block_means.idxmax()),
    ]
    chart = issued.with_bands(f"{issued.noun} of the day ahead", levels, DAY)
    return View(issued.first_day, facts, [chart], is_headline=True, day=prices.index[0].date())
