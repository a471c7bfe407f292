import pandas as pd
import pytest

from meritcast.forecasting.outlook import Issued
from meritcast.forecasting.presentation import presentation_of
from meritcast.products.day_ahead.outlook import view
from meritcast.products.price_class import outlook
from meritcast.products.week_ahead.product import WeekAhead
from meritcast.report.figures import Figure
from tests.support import counting_market


@pytest.mark.parametrize(("resolution", "levels"), [("1h", ()), ("15min", (0.1, 0.9))])
def test_a_short_days_cards_are_dated_and_say_when_it_is_published(resolution, levels):
    market = counting_market(resolution=resolution)
    prices = market.table["price"]
    table = pd.DataFrame(dict.fromkeys(["mean", "q10", "q90"], -prices["2024-03-31"]))
    table["forecast"] = 0.0  # Averages are of the mean, and not of this median.
    shown = view(Issued(table, prices[:"2024-03-30"], market.rules), levels)
    facts = {fact.label: fact.value for fact in shown.facts}
    assert shown.title == "Sunday 31 March 2024"
    assert facts["Cheapest 3 hours"] == "21:00 to 24:00"
    assert facts["Dearest 3 hours"] == "00:00 to 04:00"  # of which 02:00 is skipped
    assert all("Sun 31 Mar" in fact.detail for fact in shown.facts)
    assert [band[2] for band in Figure.of(shown.charts[0]).bands] == ["80% band"] * bool(levels)
    assert view(Issued(table, prices, market.rules), levels).title.endswith("as published")


def test_a_weeks_average_is_of_the_mean():
    market = counting_market()
    prices = market.table["price"]
    table = pd.DataFrame({"forecast": 50.0, "mean": 80.0}, prices["2024-04-02":"2024-04-08"].index)
    week = presentation_of(WeekAhead(market.rules, WeekAhead.Params()))
    assert week.outlook(Issued(table, prices[:"2024-04-01"], market.rules)).facts[0].value == "80.0"


def test_likely_hours_are_named_and_never_contradict_the_class():
    market = counting_market(thresholds=(50, 100))
    prices = market.table["price"]
    table = pd.DataFrame({"class": 0, "p0": 1.0, "p1": 0.0, "p2": 0.0}, prices["2024-04-02"].index)
    table.iloc[8] = 0, 0.45, 0.3, 0.25
    past = prices[:"2024-04-01"]
    assert outlook.view(Issued(table, past, market.rules)).facts[0].value == "Open"
    table.iloc[19:22] = 1, 0.1, 0.7, 0.2
    shown = outlook.view(Issued(table, past, market.rules))
    assert [fact.value for fact in shown.facts] == ["19:00 to 22:00", "Unlikely"]
    assert all("Tue 2 Apr" in fact.detail for fact in shown.facts)
    assert shown.charts[0].limits == (0, 100)
