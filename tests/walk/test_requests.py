import numpy as np
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.market.table import MarketData
from meritcast.sources.assemble import read_market
from meritcast.walk import request
from meritcast.walk.forecaster import TrainedModel
from tests.support import counting_market, day, simulated_file, walker_for


@pytest.fixture(scope="module")
def served(market):
    walker = walker_for(market)
    return TrainedModel.train(walker, walker.catalog.recipe("moving_average"))


@pytest.fixture(scope="module")
def body(market):
    return request.to_frame(market).tail(24 * 30).reset_index(drop=True)


def test_the_default_issue_follows_the_prices_not_the_rows(served, body):
    assert served.answer(body)["time"].str[:10].unique() == ["2024-04-06"]


@pytest.mark.parametrize(
    ("terms", "last_price", "issued"),
    [
        ({}, "2024-03-20 23:00", "2024-03-20T11:00"),
        ({}, "2024-03-20 10:00", "2024-03-20T11:00"),
        ({}, "2024-03-20 09:00", "2024-03-19T11:00"),
        ({"known": {"price": "after_auction"}}, "2024-03-20 23:00", "2024-03-20T11:00"),
        ({"known": {"price": "after_auction"}}, "2024-03-20 22:00", "2024-03-19T11:00"),
        ({"issue_time": "24:00"}, "2024-03-20 23:00", "2024-03-21T00:00"),
    ],
)
def test_the_default_issue_is_the_last_with_complete_prices(terms, last_price, issued):
    whole = counting_market(**terms)
    market = MarketData(whole.rules, whole.table[:last_price])
    product = walker_for(market).product
    assert request.issue_time(product, market, None, "").isoformat()[:16] == issued


@pytest.mark.parametrize(
    "issued", ["2024-04-02", "2024-04-02T11:00", "2024-04-02T09:00Z", "2024-04-03T08:00"]
)
def test_issued_means_the_last_issue_time_by_then(served, body, issued):
    assert served.answer(body, issued)["time"][0] == "2024-04-03T00:00:00+02:00"


def test_the_order_of_rows_and_the_offset_do_not_matter(served, body):
    other = body.assign(time=pd.to_datetime(body["time"], utc=True).astype(str))[::-1]
    pd.testing.assert_frame_equal(served.answer(other), served.answer(body))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda b: b.tail(24 * 6),
            r"too little history: \d+ days of prices are needed.*5 were found",
        ),
        (lambda b: b.assign(price=np.nan), r"too little history"),
        (lambda b: b.drop(columns="load_forecast"), r"lacks the column load_forecast"),
        (lambda b: b.assign(load=np.nan), r"lacks load for 2024-03-"),
        (lambda b: b.iloc[:-3], r"load_forecast for 2024-04-06T21:00:00\+02:00 to 2024-04-06T23"),
        (lambda b: pd.concat([b, b.tail(1)]), r"row 721.*comes twice"),
        (lambda b: b.replace({"time": {b["time"][4]: "soon"}}), r"row 5: 'soon' is not a time"),
        (lambda b: b.replace({"time": {b["time"][4]: "2023-10-29T02:00"}}), r"row 5.*ambiguous"),
        (
            lambda b: b.replace({"time": {b["time"][4]: "2024-01-01T02:10"}}),
            r"starts no 1h interval",
        ),
        (lambda b: b.replace({"time": {b["time"][4]: "1984-01-01T02:00Z"}}), r"over 20 years"),
        (lambda b: b.assign(load=np.inf), r"too large"),
        (lambda b: b.iloc[:0], r"has 0 rows"),
    ],
)
def test_a_bad_request_says_what_is_needed(served, body, spoil, message):
    with pytest.raises(InputError, match=message):
        served.answer(spoil(body))


def test_one_of_a_repeated_hour_is_enough(served, market):
    body = request.to_frame(market)
    once = body[body["time"] != "2023-10-29T02:00:00+01:00"]
    assert len(served.answer(once, "2023-10-28")) == 25


def test_an_issue_time_beyond_the_prices_names_them(served, body):
    with pytest.raises(InputError, match=r"lacks price for 2024-04-06T00:00:00\+02:00 to"):
        served.answer(body, "2024-04-06")


def test_a_gap_where_the_needed_history_starts_is_no_refusal(served, market):
    table = market.table.copy()
    table.loc["2024-03-21":"2024-03-23", "price"] = np.nan
    asked = served.request(table, {})
    assert len(served.answer(asked["table"], **asked["params"])) == 24


@pytest.fixture(scope="module")
def revised(tmp_path_factory):
    file = simulated_file(tmp_path_factory.mktemp("revised"), "2024-03-01", "2024-04-05")
    file.write_text(file.read_text().replace("seed: 7,", "seed: 7, forecast_days: 3,"))
    return read_market(file)


def test_a_model_that_reads_the_market_is_handed_only_what_was_known(revised):
    rows = walker_for(revised).rows
    asked = rows.unanswered(day("2024-03-20"))
    assert asked.market is None and rows.history(day("2024-03-20")).market is None
    handed, issued = asked.with_known_part(rows.market, 3).market, asked["issued"][0]
    assert handed.table["price"].last_valid_index().isoformat() == "2024-03-19T10:00:00+01:00"
    assert handed.vintages
    assert all(column.published.max() <= issued for column in handed.vintages.values())


def test_a_stated_issue_time_is_asked_once_on_a_market_with_vintages(served, revised):
    market = revised

    def ask(table, options):
        calls.append(options)
        return served.request(table, options)

    calls = []
    exact = request.as_known(ask, market, {"issued": "2024-04-02T11:00+02:00"})
    assert market.vintages and len(calls) == 1
    for later in ("2024-04-03T10:00+02:00", "2024-04-02"):
        asked = request.as_known(ask, market, {"issued": later})
        pd.testing.assert_frame_equal(asked["table"], exact["table"])
