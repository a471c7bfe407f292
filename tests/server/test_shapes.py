import pandas as pd
import pytest

from meritcast.report.bulletin import Bulletin
from meritcast.server.files import Issue
from meritcast.server.shapes import tariff


def prices(start, count, step, value):
    times = pd.date_range(start, periods=count, freq=step, tz="Europe/Berlin")
    return dict.fromkeys(times.map(pd.Timestamp.isoformat), value)


def issue(*span):
    return Issue("", [{"time": t, "forecast": 0, "mean": p} for t, p in prices(*span).items()])


@pytest.mark.parametrize(("unit", "per_kwh"), [("MWh", 0.001), ("kWh", 1)])
def test_an_earlier_issue_fills_the_gap_across_a_clock_change(unit, per_kwh):
    bulletin = Bulletin(unit=unit, minutes=15, prices=prices("2024-10-26", 42, "15min", 1))
    issues = [issue("2024-10-27", 25, "h", 3), issue("2024-10-26", 48, "h", 2)]
    slots = tariff(iter(issues), bulletin)
    assert [s.start for s in slots[1:]] == [s.end for s in slots[:-1]]
    assert [s.price for s in slots] == [per_kwh] * 42 + [2 * per_kwh] * 14 + [3 * per_kwh] * 25
    assert slots[-1].end.isoformat() == "2024-10-28T00:00:00+01:00"


def test_a_hole_in_the_prices_is_filled():
    published = prices("2024-06-01", 10, "h", 1) | prices("2024-06-01 12:00", 12, "h", 1)
    issues = [issue("2024-06-02", 24, "h", 3), issue("2024-06-01", 24, "h", 2)]
    slots = tariff(iter(issues), Bulletin(unit="kWh", prices=published))
    assert [slot.price for slot in slots] == [1] * 10 + [2] * 2 + [1] * 12 + [3] * 24
