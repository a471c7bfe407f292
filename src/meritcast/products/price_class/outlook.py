"""Tomorrow's classes in the report: each hour's chance of reaching each threshold."""

import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Fact, Issued, View, day_name
from meritcast.market.clock import hours_text


def view(issued: Issued) -> View:
    table, thresholds, chances, facts = issued.table, issued.terms.thresholds or (), {}, []
    for k, threshold in enumerate(thresholds, 1):
        name = f"{issued.price(threshold)} or more"
        chance = 100 * table[[f"p{c}" for c in range(k, len(thresholds) + 1)]].sum(axis=1)
        chances[name] = chance.round(4)
        words = _as_published if issued.is_published else _in_words
        facts.append(Fact(name, *words(chance, table["class"] >= k)))
    title = "Chance of reaching each threshold"
    chart = Chart("outlook", title, pd.DataFrame(chances), "steps", "chance, %", limits=(0, 100))
    return View(f"{title}: {issued.first_day}", facts, [chart], is_headline=True)


def _as_published(chance: pd.Series, by_class: pd.Series) -> tuple[str, str]:
    times = chance.index
    hours = hours_text(times[by_class], times[1] - times[0]) if by_class.any() else "No hour"
    return hours, f"on {day_name(times[0])}, as published"


def _in_words(chance: pd.Series, by_class: pd.Series) -> tuple[str, str]:
    """An interval is likely if its chance is a half or more, and its `class` agrees."""
    times, day = chance.index, day_name(chance.index[0])
    likely, peak = times[(chance >= 50) & by_class], chance.max()
    highest = f"the chance is highest at {chance.idxmax():%H:%M}: {peak:.0f}%"
    if len(likely):
        return hours_text(likely, times[1] - times[0]), f"likely on {day}; {highest}"
    verdict = "Open" if peak >= 50 or by_class.any() else "Unlikely"
    return verdict, f"on {day}; {highest if peak >= 1 else 'the chance stays under 1%'}"
