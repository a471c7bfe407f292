"""Forward quotes, through the public API and the command."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import meritcast

pytestmark = pytest.mark.xdist_group("quotes")
ISSUED = "2024-04-01"
QUOTES = (
    "period,base,peak\n2024-03,1,\n2024-04,70,85\n2024-05,4E+01,\n2024-Q3,90,110\n2024-08,99,\n"
)
QUOTES += "2025,-5,\n2030,1,\n"


@pytest.fixture(scope="module")
def market(long_market):
    frame = long_market.table[["price", "load", "gas_price"]]
    return meritcast.Market.from_frame(frame, timezone="Europe/Amsterdam")


@pytest.fixture(scope="module")
def ask(market):
    params = {"mid_term.calibration_days": 61}
    models = {"mid_term": "fuel_lssvm", "scenarios": "copula"}
    trained = {p: meritcast.train(market, p, model=m, params=params) for p, m in models.items()}

    def predict(text, product="mid_term", **options):
        Path("quotes.csv").write_text(text)
        quotes = {"quotes": "quotes.csv"} if text else {}
        return trained[product].predict(market, **quotes, **options).set_index("time")

    return predict


def peak(prices):
    times = prices.index
    return prices[(times.day_of_week < 5) & (times.hour >= 8) & (times.hour < 20)]


def test_every_quoted_mean_is_met_over_three_years(ask):
    table = ask(QUOTES, months=36)
    prices = table["forecast"]
    summer = prices["2024-07":"2024-09"]
    spans = [prices["2024-04"], peak(prices["2024-04"]), prices["2024-05"], summer, peak(summer)]
    means = [span.mean() for span in (*spans, prices["2024-08"], prices["2025"])]
    np.testing.assert_allclose(means, [70, 85, 40, 90, 110, 99, -5], atol=0.01)
    assert prices.index[-1].strftime("%Y-%m-%d") == "2027-03-31"
    assert (table.filter(like="q").diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)
    assert prices["2025"].groupby(prices["2025"].index.hour).mean().idxmax() in range(7, 22)


def test_the_curve_does_not_jump_at_month_ends(ask):
    moved = ask("period,base\n2024-04,120\n2024-05,40\n2024-06,120\n", months=3)["forecast"]
    nightly = (moved - ask("", months=3)["forecast"]).at_time("03:00").diff().abs()
    assert nightly[["2024-05-01 03:00", "2024-06-01 03:00"]].max() < 12


def test_a_period_that_is_covered_in_part_is_shaped_whole(ask):
    short, whole = (ask("period,base\n2024-Q3,90\n", months=n)["forecast"] for n in (4, 6))
    np.testing.assert_allclose(short, whole[: len(short)], atol=1e-6)


def test_paths_average_to_the_quotes(ask):
    paths = ask("period,base,peak\n2024-05,70,90\n", "scenarios", count=30)["price"].sort_index()
    assert [paths["2024-05"].mean(), peak(paths["2024-05"]).mean()] == pytest.approx([70, 90])


def test_an_issue_uses_the_newest_quotes_that_it_could_know(ask):
    rows = [
        f"2024-04,{p},{when}" for p, when in ((50, "2024-03-01"), (60, "2024-03-31"), (70, ISSUED))
    ]
    prices = ask("\n".join(["period,base,published", *rows]), months=1)["forecast"]
    assert prices.mean() == pytest.approx(60, abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "period,base\n2024-04,50\n2024-05,50\n2024-06,50\n2024-Q2,60\n2024-07,1\n",
            r"contradict each other: 2024-04 .*2024-06 base 50 \(line 4\), 2024-Q2 [^,]*\. A",
        ),
        ("period,base\nApril,50\n", "quotes.csv, line 2: 'April' is no period"),
        ("period,base\n2024-04,dear\n", "line 2: 'dear' .* Write a price like"),
        ("period,base\n2024-04,50,5\n", "more fields than the header"),
        ("period,base,peek\n", "Did you mean 'peak'"),
        ("2024-04,50\n", "must start with the line"),
    ],
)
def test_bad_quotes_are_named(ask, text, message):
    with pytest.raises(meritcast.InputError, match=message):
        ask(text)


def test_a_markets_own_quotes_reach_a_backtest_only_with_their_dates(cli, long_market_file):
    Path("quotes.csv").write_text("period;base\n2023-10;80,5\n")
    Path("quoted.yaml").write_text(long_market_file.read_text() + "quotes: quotes.csv\n")
    words = ["--product", "mid_term", "--model", "recent", "--start", "2023-10-01"]
    words += ["--end", "2023-10-31", "--set", "mid_term.calibration_days=61"]
    words += ["--set", "mid_term.issue=monthly"]
    status, text, said = cli("backtest", "quoted.yaml", *words)
    assert status and not text and "Add the column `published`" in said
    Path("quotes.csv").write_text("period;base;published\n2023-10;80,5;2023-09-29\n")
    table = pd.read_csv(io.StringIO(cli("backtest", "quoted.yaml", *words)[1]))
    assert table["mean"].mean() == pytest.approx(80.5, abs=0.01)
    assert table["q95"].max() <= 150  # the cap


def test_prices_per_kwh_give_the_same_risk(long_market):
    def risk(unit, factor):
        frame = long_market.table[["price"]] * factor
        market = meritcast.Market.from_frame(frame, timezone="Europe/Amsterdam", unit=unit)
        table = meritcast.train(market, "scenarios").predict(market, output="risk")
        return table.set_index("measure").loc["cost_of_1_mw", "mean"]

    assert risk("kWh", 0.001) == pytest.approx(risk("MWh", 1), rel=0.001)
