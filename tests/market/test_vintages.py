import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.market.clock import utc
from meritcast.market.table import MarketData
from meritcast.market.vintages import Vintages
from tests.support import day, real, walker_for

ZONE, HOUR = "Europe/Amsterdam", pd.Timedelta(hours=1)


def revised(market, columns=("wind_forecast",), seed=0, resolution="1h"):
    """Return a frame in which each value is published thrice: twice before its time, once after."""
    table = market.table[["price", "wind_forecast", "load", "gas_price"]]["2023-06-01":]
    table = table.resample(resolution).ffill()
    frames, random = [table.drop(columns=list(columns))], np.random.default_rng(seed)
    for days in (-4, -2, 2):
        published = (table.index + pd.Timedelta(days=days)).normalize() + 7 * HOUR
        noise = random.normal(1, 0.1, (len(table), len(columns)))
        frames.append((table[list(columns)] * noise).assign(published=published))
    return pd.concat(frames)[[*table, "published"]]


def test_a_lookup_equals_a_plain_search():
    random = np.random.default_rng(0)
    times, published, asked, moments = random.integers(0, 30, (4, 400)).astype("datetime64[us]")
    values = np.where(random.random(400) < 0.1, np.nan, random.random(400))
    expected = []
    for time, moment in zip(asked, moments, strict=True):
        rows = np.flatnonzero((times == time) & (published <= moment) & ~np.isnan(values))
        expected.append(values[max(rows, key=lambda r: (published[r], r))] if len(rows) else np.nan)
    np.testing.assert_array_equal(
        Vintages.of(times, published, values).at(asked, moments), expected
    )


def test_read_as_of_shows_the_vintage_of_that_time(cli):
    Path("p.csv").write_text("time,price\n2024-06-03 10:00,1\n2024-06-03 11:00,2\n")
    Path("day.csv").write_text("time,wind\n2024-06-03 10:00,30\n2024-06-03 11:00,31\n")
    Path("runs.csv").write_text(
        "run,time,wind\n"
        "2024-06-01 07:00,2024-06-03 10:00,10\n2024-06-01 07:00,2024-06-03 11:00,11\n"
        "2024-06-02T07:00Z,2024-06-03 10:00,20\n2024-06-02,2024-06-03 11:00,41\n"
    )
    Path("m.yaml").write_text(
        "timezone: Europe/Berlin\nknown: {wind: day_ahead}\nsources:\n"
        "- {files: p.csv, columns: {price: price}}\n"
        "- {files: runs.csv, published: run, columns: {wind: wind}}\n"
        "- {files: day.csv, columns: {wind: wind}}\n"
        "- {files: day.csv, published_before: 5d, scale: {wind: 0.1}, columns: {wind: wind}}"
    )

    def wind(*words):
        return list(pd.read_csv(io.StringIO(cli("read", "m.yaml", *words)[1]))["wind"].fillna(0))

    assert wind("--as-of", "2024-05-29T10:30") == [3, 0]
    assert wind("--as-of", "2024-06-02T08:59") == [10, 11]
    assert wind("--as-of", "2024-06-02T09:00") == [20, 11]
    assert wind("--as-of", "2024-06-02T11:00") == [30, 31]  # which follow `known`
    assert wind() == [30, 41]  # a bare date is the end of its day
    assert "--as-of: 'soon' is not a time" in cli("read", "m.yaml", "--as-of", "soon")[2]


def test_finer_rows_give_an_hour_once_all_are_published():
    times = pd.date_range("2024-06-03 10:00", periods=8, freq="15min", tz=ZONE)
    frame = pd.DataFrame({"price": 1.0, "load": range(8), "published": times + HOUR}, times)
    market = meritcast.Market.from_frame(frame, timezone=ZONE)
    assert list(market.table["load"]) == [1.5, 5.5]
    assert list(market.as_of("2024-06-03T12:44").table["load"].fillna(0)) == [1.5, 0]


@pytest.mark.parametrize(
    ("product", "columns", "resolution"),
    [
        ("day_ahead", ("wind_forecast", "price"), "1h"),
        ("price_class", ("wind_forecast",), "30min"),
        ("hour_ahead", ("wind_forecast", "load", "price"), "30min"),
        ("mid_term", ("load", "gas_price"), "1h"),
        ("scenarios", ("gas_price", "price"), "1h"),
    ],
)
def test_a_later_vintage_changes_nothing_that_a_model_is_given(
    long_market, product, columns, resolution
):
    frame, issue = revised(long_market, columns, resolution=resolution), day("2024-03-01")
    keys = {"timezone": ZONE, "resolution": resolution}

    def given(frame):
        market = meritcast.Market.from_frame(frame, **keys)
        rows = walker_for(market, "mid_term.months=1", product=product).rows
        question = rows.unanswered(issue)
        first = question.take(question["issued"] == question["issued"][0])
        future = [name for name in first.columns if name.startswith("given")]  # the one exception
        history = rows.history(issue).scored().to_frame().filter(regex=r"^(?!given)")
        return history, first.to_frame().drop(columns=[*future, "known"])

    history, question = given(frame)
    later = frame["published"] > pd.Timestamp(question["issued"][0], tz="UTC")
    frame.loc[later.to_numpy(), list(columns)] = 9999.0
    for one, other in zip((history, question), given(frame), strict=True):
        pd.testing.assert_frame_equal(one, other)


def test_a_backtest_a_stored_table_and_a_served_model_see_the_same_vintages(market, tmp_path):
    made = meritcast.Market.from_frame(revised(market), timezone=ZONE)
    assert made.rules.is_known_ahead("wind_forecast")
    made.save(tmp_path / "table.parquet")
    stored, params = MarketData.load(tmp_path / "table.parquet"), {"day_ahead.calibration_days": 7}
    pd.testing.assert_frame_equal(stored.table, made.table, check_freq=False)
    asked = {"model": "lear", "params": params}
    result = meritcast.backtest(stored, "day_ahead", "2023-11-20", "2023-11-20", **asked).table
    then = made.as_of(issued := result["issued"][0])
    forecaster = meritcast.train(then, "day_ahead", **asked)
    served = forecaster._trained.answer(then.table.reset_index().astype({"time": str}))
    for table in (forecaster.predict(made, issued), served):
        np.testing.assert_allclose(table["q95"], result["q95"], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "column"), [("finland", "wind_forecast"), ("netherlands", "wind_speed")]
)
def test_real_vintages_reach_days_ahead(name, column):
    market = meritcast.read(real(f"markets/{name}.yaml"))
    then = market.as_of("2025-02-10T11:00").table[column]
    assert "2025-02-16" < f"{then.last_valid_index():%F}" < "2025-02-19"
    assert market.rules.is_known_ahead(column)
    assert (then["2025-02-14"] != market.table[column]["2025-02-14"]).mean() > 0.9


def test_time_zones_come_from_the_package_and_not_from_the_machine(tmp_path):
    import tzdata

    (tmp_path / "America").mkdir()
    old = Path(tzdata.__file__).with_name("zoneinfo") / "America/Denver"  # Alberta's former rules
    (tmp_path / "America/Edmonton").write_bytes(old.read_bytes())
    code = "import pandas, meritcast.market.clock as c; "
    code += "print(c.Clock('America/Edmonton', c.HOUR).grid(20800, 20800)[0])"
    env = {"PYTHONTZPATH": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=env, text=True).endswith(
        "-06:00\n"
    )


def test_the_hour_that_spring_skips_is_interpolated_in_lags():
    times = pd.date_range("2024-03-01", "2024-04-07", freq="h", tz=ZONE)
    market = meritcast.Market.from_frame(pd.DataFrame({"price": times.hour}, times), timezone=ZONE)
    rows = walker_for(market).rows.unanswered(day("2024-04-07"))
    assert list(rows["price.w1"]) == list(range(24))
    assert rows["time"][2] == utc(pd.DatetimeIndex(["2024-04-07 02:00"], tz=ZONE))[0]
