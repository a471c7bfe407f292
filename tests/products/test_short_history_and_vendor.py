"""A young market gets forecasts, and a vendor's column takes part through one setting."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.products import product_names
from tests.projects import Project
from tests.support import simulated_file

pytestmark = pytest.mark.xdist_group("short history")


def test_fourteen_days_issue_and_a_model_joins_when_it_can(tmp_path):
    params = {"markets": {"small": "small.yaml"}, "products": product_names(), "effort": "quick"}
    params |= {
        "jobs": 1,
        "day_ahead": {"models": ["moving_average", "lear"], "tuning": {"trials": 1}},
    }
    project = Project.new(tmp_path, json.dumps(params))
    simulated_file(tmp_path, "2024-03-01", "2024-03-14")
    status, text = project.run()
    assert status == 0, text
    for product in ("day_ahead", "week_ahead", "price_class"):
        latest = pd.read_csv(tmp_path / f"forecasts/small/{product}/latest.csv")
        assert (latest["time"][0][:10], latest["source"][0]) == ("2024-03-15", "champion")
    assert "Skipped lear: it needs 32 days of prices, and 14 have come." in text
    assert re.search(r"mid_term\n  Skipped, as it needs 36\d days of prices, and \d+ have", text), (
        text
    )

    params["products"] = ["day_ahead"]
    (tmp_path / "params.yaml").write_text(json.dumps(params | {"retune": "yearly"}))
    simulated_file(tmp_path, "2024-03-01", "2024-04-05")
    assert "lear" in json.loads(
        project.ran().read("outputs/backtests/small/day_ahead/metrics.json")
    )


@pytest.mark.parametrize("product", ["scenarios", "mid_term"])
def test_a_message_counts_the_days_that_there_are(product, tmp_path):
    market = meritcast.read(simulated_file(tmp_path, "2024-02-20", "2024-03-11"))
    found = {"scenarios": 21, "mid_term": 20}[product]  # which is issued as March 11 starts
    with pytest.raises(meritcast.InputError, match=f"and {found} were found"):
        meritcast.train(market, product)


@pytest.mark.parametrize("product", ["day_ahead", "week_ahead", "price_class"])
def test_the_ensemble_serves_what_the_backtest_gave_as_its_members_join(product, tmp_path):
    market = meritcast.read(simulated_file(tmp_path, "2024-01-01", "2024-02-10"))
    table = meritcast.backtest(market, product, "2024-01-15", "2024-01-26").table
    assert table.drop(columns="actual").notna().all(axis=None)
    for issued in table["issued"].unique()[[0, 8, -1]]:
        meritcast.train(market.as_of(issued), product).save("saved")
        expected = table[table["issued"] == issued].drop(columns=["issued", "actual"])
        served = meritcast.load("saved").predict(market, issued)
        pd.testing.assert_frame_equal(served, expected.reset_index(drop=True), atol=1e-6)


def with_vendor(market, **known):
    prices = market.table["price"]
    acme = prices + np.random.default_rng(0).normal(0, 1, len(prices))
    frame = pd.DataFrame({"price": prices, "acme": acme.mask(prices.index.day == 12)})
    return meritcast.Market.from_frame(frame, timezone="Europe/Amsterdam", known=known)


def test_a_vendor_is_a_rival_and_a_member_and_its_gaps_are_bridged(market):
    made = with_vendor(market, acme="day_ahead")
    params = {"day_ahead.vendor": "acme", "day_ahead.calibration_days": 7, "day_ahead.models": []}
    features = meritcast.build_features(made, "day_ahead", params)
    assert meritcast.tune(features).recipes[0].model == "vendor"
    result = meritcast.backtest(made, "day_ahead", "2023-11-10", "2023-11-12", params=params)
    errors = (
        (result.table["forecast"] - result.table["actual"])
        .abs()
        .groupby(result.table["time"].dt.day)
        .mean()
    )
    assert result.settings["members"][-2:] == ["vendor", "difference"]
    assert errors[10] < 2 < errors[12] < 40


def test_a_column_that_known_leaves_out_gets_a_note(market):
    made = with_vendor(market)
    assert "add `acme: day_ahead`" in made.notes[0]
    assert not with_vendor(market, acme="after_delivery").notes
    with pytest.raises(meritcast.InputError, match="acme, listed in `known`"):
        meritcast.train(made, "day_ahead", model="vendor", params={"day_ahead.vendor": "acme"})
