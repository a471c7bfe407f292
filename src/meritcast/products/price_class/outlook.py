"""Tomorrow's classes in the report: each hour's chance of reaching each threshold."""

import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Fact, Issued, View, day_name
from meritcast.market.clock import hours_text


def view(issued: Issued) -> View:
    """Return for each threshold a fact that names the likely hours, and a line of the chances."""
    thresholds = issued.rules.thresholds or ()
    in_words = _published_in_words if issued.is_published else _forecast_in_words
    chances, facts = {}, []
    for lowest_class, threshold in enumerate(thresholds, 1):
        label = f"{issued.price(threshold)} or more"
        columns = [f"p{number}" for number in range(lowest_class, len(thresholds) + 1)]
        percent = 100 * issued.table[columns].sum(axis=1)
        chances[label] = percent.round(4)
        facts.append(Fact(label, *in_words(percent, issued.table["class"] >= lowest_class)))
    title = "Chance of reaching each threshold"
    chart = Chart("outlook", title, pd.DataFrame(chances), "steps", "chance, %", limits=(0, 100))
    return View(f"{title}: {issued.first_day}", facts, [chart], is_headline=True)


def _published_in_words(percent: pd.Series, class_reaches: pd.Series) -> tuple[str, str]:
    times = percent.index
    hours = "No hour"
    if class_reaches.any():
        hours = hours_text(times[class_reaches], times[1] - times[0])
    return hours, f"on {day_name(times[0])}, as published"


def _forecast_in_words(percent: pd.Series, class_reaches: pd.Series) -> tuple[str, str]:
    """An interval is likely if its chance is a half or more, and its ``class`` agrees."""
    times = percent.index
    day = day_name(times[0])
    peak = percent.max()
    highest = f"the chance is highest at {percent.idxmax():%H:%M}: {peak:.0f}%"
    likely = times[(percent >= 50) & class_reaches]
    if len(likely):
        return hours_text(likely, times[1] - times[0]), f"likely on {day}; {highest}"
    verdict = "Open" if peak >= 50 or class_reaches.any() else "Unlikely"
    detail = highest if peak >= 1 else "the chance stays under 1%"
    return verdict, f"on {day}; {detail}"
