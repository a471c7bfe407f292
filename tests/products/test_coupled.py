"""One model for the zones of a group, on simulated zones whose prices share their wind."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import meritcast
from meritcast.common.errors import InputError
from meritcast.market.group import with_neighbours
from meritcast.market.screen import screened
from meritcast.products.day_ahead.models.coupled import Coupled
from meritcast.walk.evaluate import backtest
from meritcast.walk.explain import contributions
from meritcast.walk.forecaster import TrainedModel
from tests.support import day, walker_for
from tests.zones import QUICK, group_file, zones_frame

pytestmark = [pytest.mark.filterwarnings("ignore::UserWarning"), pytest.mark.xdist_group("group")]
DAYS = "2023-10-22", "2023-11-04"
SETS = [f"{key}={value}" for key, value in QUICK.items()]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return group_file(tmp_path_factory.mktemp("group"))


@pytest.fixture(scope="module")
def zones(file):
    return meritcast.read(file)


@pytest.fixture(scope="module")
def joined(file):
    return meritcast.read(file.with_stem("group_A"))


def run(market, model="coupled", days=DAYS, product="day_ahead", **params):
    return meritcast.backtest(market, product, *days, model=model, params=QUICK | params)


@pytest.fixture(scope="module")
def usual(joined):
    return run(joined)


def with_b(zones, market):
    return with_neighbours(zones["A"], "A", zones | {"B": market})


def test_the_neighbours_wind_lowers_the_error_and_the_recommended_model_takes_it(joined, usual):
    alone, mixed = run(joined, "ensemble"), run(joined, None)
    assert mixed.model == "ensemble_coupled"
    assert usual.scores["mae"] < 0.7 * alone.scores["mae"]
    assert mixed.scores["mae"] < 0.7 * alone.scores["mae"]
    np.testing.assert_allclose(
        alone.table["forecast"], run(joined.alone(), "ensemble").table["forecast"], atol=1e-6
    )
    week = run(joined, None, [DAYS[1]] * 2, "week_ahead", **{"week_ahead.calibration_days": 7})
    np.testing.assert_allclose(week.table["forecast"][:24], mixed.table["forecast"][-24:])


def test_a_group_is_backtested_at_once_with_one_fit(zones, usual, monkeypatch):
    learnt_on = []
    learnt = Coupled.learnt
    monkeypatch.setattr(
        Coupled, "learnt", lambda *given: learnt_on.append(given[2]) or learnt(*given)
    )
    result = run(zones)
    assert len(learnt_on) == len(set(learnt_on))
    assert list(result.by_zone.index) == list(result.table["zone"].unique()) == ["A", "B", "C"]
    assert result.scores["mae"] == pytest.approx(result.by_zone["mae"].mean())
    of_a = result.table[result.table["zone"] == "A"]
    np.testing.assert_allclose(
        of_a[["forecast", "q95"]], usual.table[["forecast", "q95"]], atol=1e-6
    )


def test_the_command_gives_a_row_of_scores_for_each_zone(file, cli):
    days = "--start", DAYS[1], "--end", DAYS[1]
    status, out, said = cli("backtest", file, "--product", "day_ahead", "--model", "naive", *days)
    assert (status, out.count("\n"), out[:10]) == (0, 1 + 3 * 24, "zone,time,")
    assert [line.split()[0] for line in said.splitlines()[-4:]] == ["A", "B", "C", "mean"]


def test_nothing_that_any_zone_learns_later_moves_a_forecast(joined, usual):
    issued = usual.table["issued"].iloc[24 * 4]  # The networks learn on that day.
    known = joined.as_of(issued).table
    assert known["B_price"].last_valid_index() == known["price"].last_valid_index()
    noise = np.random.default_rng(0).uniform(0, 300, known.shape)
    again = run(replace(joined, table=known.where(known.notna(), noise)))
    so_far = usual.table["issued"] <= issued
    np.testing.assert_array_equal(again.table["q95"][so_far], usual.table["q95"][so_far])


def test_a_saved_model_answers_from_a_request_and_names_the_neighbours(joined, usual, tmp_path):
    expected = usual.table[usual.table["time"].dt.day == 29]
    issued = expected["issued"].iloc[0]
    then = joined.as_of(issued)
    walker = walker_for(then, *SETS)
    trained = TrainedModel.train(walker, walker.catalog.recipe("coupled"))
    replace(trained, allows_late_inputs=True).save(tmp_path / "model")
    served = TrainedModel.load(tmp_path / "model")
    request = served.request(then.flat, {})
    reply = served.answer(request["table"])
    np.testing.assert_allclose(reply[["forecast", "q05"]], expected[["forecast", "q05"]], atol=1e-6)
    assert len(reply) == 25 and "missing" not in reply

    late = served.answer(request["table"].drop(columns=["B_wind_forecast", "B_price"]))
    assert set(late["missing"]) == {"B"} and np.isfinite(late["forecast"]).all()
    parts = contributions(lambda asked: served.answer(asked["table"]), request)
    assert list(parts)[3:] == ["load_forecast", "wind_forecast", "B", "C"]
    assert parts["B"].abs().mean() > 1


def test_zones_in_other_processes_share_the_weights_until_a_value_is_corrected(
    zones, tmp_path, monkeypatch
):
    def forecast(zone, group):
        market = screened(with_neighbours(group[zone], zone, group))
        walker = walker_for(market, *SETS, cache=tmp_path / zone / "day_ahead")
        recipe = walker.catalog.recipe("coupled")
        return backtest(walker, [recipe], *[day(DAYS[1])] * 2)[0].rows["forecast"]

    first = forecast("A", zones)
    table = zones["C"].table.copy()
    table.loc[DAYS[1], "wind_forecast"] *= 1.5
    monkeypatch.setattr(Coupled, "learnt", None)
    assert np.isfinite(forecast("B", zones)).all()
    assert forecast("A", zones | {"C": replace(zones["C"], table=table)}).mean() < first.mean()


def late(market):
    return replace(market, table=market.table[:"2023-10-24"])


def glitched(market):
    table = market.table.copy()
    table.loc["2023-10-25":"2023-10-28", ["price", "wind_forecast"]] *= 1000
    return replace(market, table=table)


def new(market):
    return replace(market, table=market.table["2023-10-27":])


def on_another_clock(market):
    frame = market.table.tz_convert("Europe/Helsinki")
    known = {"load_forecast": "day_ahead", "wind_forecast": "day_ahead"}
    keys = {"timezone": "Europe/Helsinki", "issue_time": "12:00", "results": "14:00"}
    keys["stamps"] = "start"
    return meritcast.Market.from_frame(frame, known=known, resolution="15min", **keys)


@pytest.mark.parametrize("fault", [late, glitched, new, on_another_clock])
def test_a_neighbour_at_fault_costs_no_more_than_its_wind_had_given(zones, fault):
    lear = {"day_ahead.settings.ensemble.members": ["lear"]}
    market = with_b(zones, fault(zones["B"]))
    own, mixed = (run(market, model, **lear) for model in ("ensemble", "ensemble_coupled"))
    assert mixed.scores["mae"] < 1.01 * own.scores["mae"]


def test_a_neighbour_is_known_by_its_own_clock_and_results(zones):
    market = with_b(zones, on_another_clock(zones["B"]))
    assert market.rules.is_known_ahead("B_wind_forecast")
    before, after = (market.as_of(f"2023-10-20 {time}").table for time in ("12:59", "13:00"))
    assert f"{before['B_price'].last_valid_index():%d %H}" == "20 22"
    assert f"{after['B_price'].last_valid_index():%d %H}" == "21 22"


def test_a_neighbours_weather_stands_in_for_its_wind(zones, joined):
    """B's wind comes after the auction, and C has none. Both have the speed of their wind."""
    frame, group = zones_frame(), dict(zones)
    for zone, delays in (("B", {"wind_forecast": "7h"}), ("C", {})):
        table = zones[zone].table.assign(speed=frame[f"{zone}_wind"] ** 0.5)
        table = table if delays else table.drop(columns="wind_forecast")
        known = dict.fromkeys(table.columns[1:], "day_ahead")
        keys = {"timezone": "Europe/Berlin", "results": "13:00", "known": known, "delays": delays}
        group[zone] = meritcast.Market.from_frame(table, **keys)
    by_weather = run(with_neighbours(group["A"], "A", group))
    assert by_weather.scores["mae"] < 0.75 * run(joined, "lear").scores["mae"]


def test_quarter_hours_get_their_shape_and_classes_their_hours(zones, usual):
    frame = zones["A"].table.resample("15min").ffill()[:-1]
    frame["price"] += np.tile([6.0, 2, -2, -6], len(frame) // 4)
    known = {"load_forecast": "day_ahead", "wind_forecast": "day_ahead"}
    keys = {"timezone": "Europe/Berlin", "results": "13:00", "thresholds": [60]}
    own = meritcast.Market.from_frame(frame, known=known, resolution="15min", **keys)
    market = with_neighbours(own, "A", zones)
    result = run(market)
    assert result.scores["mae"] < 1.15 * usual.scores["mae"]
    by_quarter = result.table.groupby(result.table["time"].dt.minute)["forecast"].mean()
    assert by_quarter[0] - by_quarter[45] == pytest.approx(12, abs=1)
    classes = run(market, "coupled", [DAYS[1]] * 2, "price_class").table
    assert len(classes) == 24


def test_a_market_without_neighbours_is_told_what_is_lacking(market):
    with pytest.raises(InputError, match=r"it needs neighbours \(`coupled: true`"):
        run(market)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{holidays: DK}", "{holidays: XX}", r"zones\.B\.holidays: 'XX' is no code"),
        ("coupled: true", "coupled: maybe", "coupled: write true or false"),
        ("coupled: true", "neighbours: group.yaml", "neighbours: name a market file"),
    ],
)
def test_a_mistake_in_a_group_names_its_key(old, new, message):
    file = group_file(Path())
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        meritcast.read("group_B.yaml")
