"""A live auction market through a day: glitches, the afternoon, shrinking data and damage."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

from meritcast.project.paths import ProjectPaths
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

    for name in ("bid", "home"):
        np.testing.assert_allclose(table(project, f"plans/{name}")["price"], now["mean"], atol=1e-5)
    assert table(project, "plans/bid")["battery_mw"][:24].equals(bid["battery_mw"][:24])
    earned = [table(project, f"plans/{name}")["earned"][:24].sum() for name in ("bid", "home")]
    assert earned[0] != earned[1]
    assert get(project, "/plans/home").json()["now"]["is_planned"] is True
    assert get(project, "/ready").status_code == 200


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
