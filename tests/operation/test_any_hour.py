"""A live auction market through a day: glitches, the afternoon, shrinking data and damage."""

import io
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

from meritcast.operation import timing
from meritcast.project.paths import ProjectPaths
from meritcast.report.leaderboard import number
from meritcast.server.app import application
from tests.live import DAY, RUN, TODAY, write

pytestmark = pytest.mark.xdist_group("all products")


@pytest.fixture
def project(mornings, tmp_path):
    return mornings.copy(tmp_path / "project")


def table(project, name):
    return pd.read_csv(io.StringIO(project.read(f"{name}/latest.csv")))


def get(project, path):
    return TestClient(application(ProjectPaths(project.folder))).get(path)


@pytest.mark.parametrize("command", ["issue", "repro"])
def test_an_afternoon_run_serves_the_published_prices(project, values, command):
    week, kept = "forecasts/small/week_ahead", project.files("forecasts/*/*/2*/*")
    morning, bid, version = table(project, week), table(project, "plans/bid"), project.champion
    write(project, values, TODAY + 2 * DAY, TODAY + 2 * DAY)
    status, text = project.cli("issue") if command == "issue" else project.run(*RUN)
    assert status == 0 and "No alerts." in text and "-0." not in text, text
    assert project.files("forecasts/*/*/2*/*") == kept
    assert project.champion.version == version.version

    now, published = table(project, week), values["price"][-24:].to_numpy()
    assert list(now["source"]) == ["published"] * 24 + ["champion"] * 144
    assert now["issued"].equals(morning["issued"])
    for name in ("forecast", "q05", "mean"):
        np.testing.assert_allclose(now[name][:24], published)
    error = published[-1] - morning["mean"][23]
    assert (now["mean"][24] - morning["mean"][24]) / error > 0.3
    np.testing.assert_allclose(now[["p0", "p1", "p2"]].sum(axis=1), 1, atol=1e-5)
    classes = table(project, "forecasts/small/price_class")["class"]
    assert list(classes) == list(np.digitize(published, [60, 120]))
    assert get(project, f"/{week}?format=csv").text == project.read(f"{week}/latest.csv")

    bidding, home = (table(project, f"plans/{name}") for name in ("bid", "home"))
    assert TODAY + DAY / 2 < pd.Timestamp(home["time"][0]) < TODAY + DAY  # the rest of today too
    for plan in (bidding, home):
        np.testing.assert_allclose(plan["price"][-168:], now["mean"], atol=1e-5)
    assert list(bidding["battery_mw"][-168:-144]) == list(bid["battery_mw"][-168:-144])
    assert bidding["earned"][-168:-144].sum() not in (0, home["earned"][-168:-144].sum())
    assert len(get(project, "/plans/home").json()["plan"]) == len(home)
    assert get(project, "/ready").status_code == 200
    (second,) = project.folder.glob(f"{week}/after_auction/*/forecast.csv")
    second = pd.read_csv(second)
    assert second["mean"].equals(now["mean"][24:].reset_index(drop=True))
    assert second["issued"][0] == (TODAY + pd.Timedelta("11h1min")).isoformat()


@pytest.mark.parametrize(("name", "day"), [("price", TODAY), ("load_forecast", TODAY + DAY)])
def test_a_glitch_is_named_in_the_forecast_the_log_and_the_status(project, values, name, day):
    bad = values.copy()
    bad.loc[day:, name] *= 1000
    shutil.rmtree(max((project.folder / "forecasts/small/day_ahead").glob("2*")))
    status, log = write(project, bad, TODAY + DAY, TODAY + 2 * DAY).run(*RUN)
    assert status == 0, log
    latest = table(project, "forecasts/small/day_ahead")
    assert (latest["missing"][0], latest["source"][0]) == (name, "fallback")
    assert latest["time"][0] == (TODAY + DAY).isoformat() and latest["forecast"].max() < 300
    code, answer = project.cli("status", "--json")
    (alert,) = json.loads(answer)["alerts"]
    assert code == 1 and f"{name} is far beyond its earlier values for {day.isoformat()}" in alert
    assert alert in log
    assert (
        max(slot["value"] for slot in get(project, "/forecasts/small/day_ahead?format=evcc").json())
        < 1
    )
    assert pd.read_parquet(project.folder / "outputs/tables/small.parquet")[name].max() > 30_000


def test_data_that_shrank_keep_the_forecast_until_it_is_rewound(project, values):
    latest = project.latest
    status, text = write(project, values, TODAY - 20 * DAY, TODAY - 19 * DAY).run(*RUN)
    assert (status, project.latest) == (2, latest)
    assert "The data shrank" in text and "meritcast rewind small" in text
    assert project.cli("rewind", "small")[0] == 0
    project.ran()
    for name in ("forecasts/small/day_ahead", "plans/bid"):
        assert table(project, name)["time"][0] == (TODAY - 20 * DAY).isoformat()
    assert len(project.files("forecasts/small/day_ahead/rewound/*/forecast.csv")) == 2


@pytest.mark.parametrize("has_copy", [True, False])
@pytest.mark.parametrize(
    "harm",
    [lambda t: "", lambda t: t[:900], lambda t: t[: t.index("\n", 900) + 1], lambda t: "\0?\n"],
)
def test_a_damaged_issue_is_refused_and_never_spreads(project, harm, has_copy):
    latest, file = (
        project.latest,
        max(project.folder.glob("forecasts/small/day_ahead/2*/forecast.csv")),
    )
    file.write_text(harm(latest))
    for format in ("json", "csv", "evcc"):
        reply = get(project, f"/forecasts/small/day_ahead?format={format}")
        assert (reply.status_code, "git" in reply.text) == (503, False)
    if not has_copy:
        shutil.rmtree(project.folder / "outputs/published/.record")
    _, text = project.run(*RUN)
    assert project.latest == latest and "Traceback" not in text
    assert ("is damaged" in text) != has_copy
    assert get(project, "/forecasts/small/day_ahead").status_code == 200


def test_the_issue_that_stood_at_a_time_is_served(mornings):
    def issued(text):
        reply = get(mornings, f"/forecasts/small/day_ahead?issued={text}")
        return reply.json().get("issued", reply.status_code)

    eleven = TODAY + pd.Timedelta("11h")
    assert issued(eleven.isoformat()) == issued(TODAY.date()) == eleven.isoformat()
    assert issued(f"{TODAY:%Y-%m-%dT10:59}") == (eleven - DAY).isoformat()
    assert (issued("2020-01-01"), issued("soon")) == (404, 400)


def test_it_is_ready_until_the_prices_are_overdue(project):
    assert get(project, "/ready").status_code == 200
    bulletin = json.loads(project.read(file := "reports/small.bulletin.json"))
    for health in bulletin["healths"]:
        health["feeds"]["price"]["due"] = (TODAY - 5 * DAY).isoformat()
    (project.folder / file).write_text(json.dumps(bulletin))
    assert [get(project, path).status_code for path in ("/ready", "/health")] == [503, 200]
    assert (
        'meritcast_ready{market="small",product="day_ahead"} 0.0' in get(project, "/metrics").text
    )


@pytest.fixture(scope="module")
def afternoon(mornings, values, tmp_path_factory):
    project = mornings.copy(tmp_path_factory.mktemp("afternoon") / "project")
    assert write(project, values, TODAY + 2 * DAY, TODAY + 2 * DAY).cli("issue")[0] == 0
    return project


def test_the_true_charge_leaves_what_was_bid_for_as_far_as_it_can(afternoon):
    def plan(*words):
        status, text = afternoon.cli("plan", *words, "--out", "plan.csv")
        assert status == 0, text
        return pd.read_csv(afternoon.folder / "plan.csv"), text

    usual, _ = plan("bid.yaml")
    same, text = plan("bid.yaml", "--stored", 0)  # The battery waits empty for its first day.
    assert list(same["battery_mw"][-168:-144]) == list(usual["battery_mw"][:24])
    assert same["time"][0] in text and "cannot do" not in text
    full, text = plan("bid.yaml", "--stored", "100%")
    assert full["stored_mwh"].max() <= 3 and "cannot do all that was bid for" in text

    home, text = plan("home.yaml", "--stored", 1.234)
    mw = home["battery_mw"][0]
    assert home["stored_mwh"][0] + (mw if mw > 0 else 0.9 * mw) == pytest.approx(1.234, abs=1e-5)
    assert pd.Timestamp(home["time"][0]) < TODAY + DAY and home["time"][0] in text


def turn_back_the_clock_by_two_days():
    timing.wall_clock = lambda: pd.Timestamp.now("UTC") - 2 * DAY


def test_the_second_issue_is_scored_and_is_what_its_backtest_gives(mornings, values, tmp_path):
    project = mornings.copy(tmp_path / "project")
    for name in ("forecasts", "plans", "outputs/published/.record"):
        shutil.rmtree(project.folder / name)
    write(project, values, TODAY - DAY, TODAY).ran()
    write(project, values, TODAY, TODAY)
    assert project.start(["issue"], fault=turn_back_the_clock_by_two_days).wait()[0] == 0
    (file,) = project.folder.glob("forecasts/small/week_ahead/after_auction/*/forecast.csv")
    issued = pd.read_csv(file)
    status, text = write(project, values, TODAY + DAY, TODAY + 2 * DAY).run(*RUN)
    error = (issued["forecast"][:24] - values["price"][TODAY:][:24].to_numpy()).abs().mean()
    assert status == 0 and f"the later days' live MAE is {number(error)}" in text, text
    day = str((TODAY - DAY).date())
    words = "--product", "week_ahead", "--model", "naive", "--start", day, "--end", day
    assert (
        project.cli("backtest", "small.yaml", *words, "--after-auction", "--out", "b.csv")[0] == 0
    )
    backtested = pd.read_csv(project.folder / "b.csv")
    assert backtested["issued"].equals(issued["issued"])
    np.testing.assert_allclose(backtested[["mean", "q95"]], issued[["mean", "q95"]], atol=1e-5)


def test_no_plan_is_made_or_settled_for_the_past(mornings):
    first = pd.read_csv(mornings.folder / "plans/bid/schedule.csv")["time"][0]
    assert pd.Timestamp(first) > TODAY + DAY / 2


def test_published_prices_are_not_withdrawn_in_silence(afternoon, values, tmp_path):
    project = afternoon.copy(tmp_path / "project")
    status, text = write(project, values, TODAY + DAY, TODAY + 2 * DAY).cli("issue")
    assert status and "The data shrank" in text and project.latest == afternoon.latest
    assert project.cli("rewind", "small")[0] == 0
    assert set(table(project.ran(), "forecasts/small/day_ahead")["source"]) == {"champion"}


HARMS = {
    "cut": lambda lines: lines[:9],
    "holed": lambda lines: lines[:5] + lines[9:],
    "blank cell": lambda lines: [*lines[:5], re.sub(",[^,]*", ",", lines[5], count=1), *lines[6:]],
}


@pytest.mark.parametrize(
    ("pattern", "harm"),
    [
        *((f"forecasts/small/day_ahead/{n}", h) for n in ("latest.csv", "2*/for*") for h in HARMS),
        *((f"plans/bid/{n}.csv", h) for n in ("latest", "schedule") for h in ("cut", "blank cell")),
    ],
)
def test_damage_between_runs_is_refused_told_and_mended_by_the_next_issue(project, pattern, harm):
    client = TestClient(application(ProjectPaths(project.folder)))
    file, is_plan = max(project.folder.glob(pattern)), pattern.startswith("plans")
    route, whole = "/plans/bid" if is_plan else "/forecasts/small/day_ahead", file.read_text()
    assert [client.get(path).status_code for path in (route, "/ready")] == [200, 200]
    file.write_text("".join(HARMS[harm](whole.splitlines(keepends=True))))
    assert client.get(route).status_code == 503
    assert client.get("/ready").status_code == (200 if is_plan else 503)
    (alert,) = client.get("/status").json()["alerts"]
    assert f"{file} is damaged" in alert
    assert ("delete its folder" in alert) == (file.name == "forecast.csv")
    assert project.cli("issue")[0] == 0 and client.get(route).status_code == 200
    assert is_plan or file.read_text() == whole  # A plan is made again, from the time of that run.
    assert client.get("/status").json()["alerts"] == []
