import numpy as np
import pandas as pd
import pytest

import meritcast
from tests.support import day, real, simulated_file, walker_for

QUICK = {"week_ahead.calibration_days": 28, "week_ahead.settings.lightgbm.trees": 60}


@pytest.fixture(scope="module")
def foreseen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("foreseen")
    return meritcast.read(simulated_file(folder, "2023-08-15", "2024-04-05, forecast_days: 7"))


def test_simulated_forecasts_worsen_with_lead_and_leave_the_rest_as_it_was(foreseen, market):
    pd.testing.assert_frame_equal(foreseen.table[: market.table.index[-1]], market.table)
    rows = walker_for(foreseen, product="week_ahead").rows
    error = np.abs(rows["wind_forecast.ahead"] - rows["actual.wind_forecast.ahead"])
    by_lead = pd.Series(error).groupby(rows["lead"]).mean()
    assert by_lead[1] == 0
    assert by_lead[2] < by_lead[4] < by_lead[7]
    assert not np.isnan(rows.unanswered(rows.days[-1])["wind_forecast.ahead"]).any()
    assert np.isnan(rows["outages.ahead"][rows["lead"] > 1]).all()  # it has no vintages


def test_vintages_help_at_the_leads_that_they_reach(foreseen, market):
    span = "2024-01-15", "2024-03-25"
    scores, blind = (
        meritcast.backtest(m, "week_ahead", *span, params=QUICK).scores for m in (foreseen, market)
    )
    assert scores["mae_lead_1"] < scores["mae_lead_3"] < 0.95 * blind["mae_lead_3"]
    assert scores["rmae_lead_7"] < 0.9


def test_the_band_of_each_lead_holds_in_finland():
    market = meritcast.read(real("markets/finland.yaml"))
    scores = meritcast.backtest(market, "week_ahead", "2025-01-02", "2025-07-01").scores
    assert all(87 <= scores[f"coverage_90_lead_{lead}"] <= 93 for lead in range(1, 8))


def test_the_baseline_is_the_latest_known_price_of_that_weekday(market):
    rows = walker_for(market, "week_ahead.days=14", product="week_ahead").rows.unanswered(
        day("2024-02-07")
    )
    times = market.rules.clock.local(rows["time"])
    earlier = [market.table["price"][times - pd.Timedelta(weeks=n)] for n in (3, 2, 1)]
    issued, expected = market.rules.clock.local(rows["issued"]), 0
    for prices in earlier:
        expected = np.where(prices.index < issued, prices, expected)
    np.testing.assert_array_equal(rows["price.w1"], expected)


def test_the_command_prints_a_row_per_issue_and_lead_and_scores_by_lead(cli, market_file):
    words = "--model", "naive", "--start", "2024-03-29", "--end", "2024-03-30", "--out", "out.csv"
    status, _, err = cli(
        "backtest", market_file, "--product", "week_ahead", *words, "--set", "week_ahead.days=3"
    )
    counts = pd.read_csv("out.csv").groupby(["issued", "lead"]).size()
    assert (status, list(counts)) == (0, [24, 24, 23, 24, 23, 24])
    assert [line.split()[0] for line in err.splitlines()[-4:]] == ["lead", "1", "2", "3"]


def test_quarter_hours(market):
    fine = market.table.loc["2024-01-01":, ["price"]].resample("15min").interpolate()
    quarters = meritcast.Market.from_frame(fine, timezone="Europe/Amsterdam", resolution="15min")
    result = meritcast.backtest(quarters, "week_ahead", "2024-03-28", "2024-03-28", params=QUICK)
    assert list(result.table.groupby("lead").size()) == [96, 96, 96, 92, 96, 96, 96]
    assert result.scores["rmae"] < 0.75
    assert len(result.plot().axes[0].lines[0].get_xdata()) == len(result.table)
