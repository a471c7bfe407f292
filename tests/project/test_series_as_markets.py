"""The series that params.yaml lists run as markets of their own."""

import io
import json

import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.project.params import check_markets
from meritcast.project.paths import ProjectPaths
from meritcast.project.roster import roster
from tests.projects import DAILY, END, START, Project
from tests.services import serving
from tests.support import simulated_file

PARAMS = """
markets:
  small: {file: small.yaml, series: [fcr]}
products: [day_ahead, hour_ahead]
effort: quick
jobs: 1
day_ahead: {models: [lear], tuning: {trials: 0}, holdout_days: 7, calibration_days: 7}
hour_ahead: {models: [], holdout_days: 7, calibration_days: 7}
"""


def test_a_series_is_tuned_issued_scored_and_served_as_a_market(tmp_path):
    project = Project.new(tmp_path / "project", PARAMS)
    simulated_file(project.folder, START, END, with_series=True)
    project.ran()
    simulated_file(project.folder, START, "2024-04-26", with_series=True)
    project.ran(*DAILY, "report", "summary")

    issued = pd.read_csv(io.StringIO(project.read("forecasts/small_fcr/day_ahead/latest.csv")))
    assert list(issued["time"].str[8:13]) == [f"27T{hour:02}" for hour in range(0, 24, 4)]
    assert set(issued["issued"]) == {"2024-04-26T07:00:00+02:00"}
    text = project.forecast("--series", "fcr", "--explain")
    explained = pd.read_csv(io.StringIO(text))
    assert list(explained["forecast"]) == pytest.approx(list(issued["forecast"]), abs=1e-6)
    assert "price" in explained and "fcr" not in explained
    assert "EUR per MW and hour" in project.read("reports/small_fcr.html")

    with serving(project) as get:
        rows = json.loads(get("/status").text)["status"]
        assert [row["alerts"] for row in rows] == [[]] * 4
        (row,) = [row for row in rows if row["market"] == "small_fcr" and row["model"]]
        assert row["days_scored"] == 1
        assert len(json.loads(get("/forecasts/small_fcr/day_ahead").text)["forecasts"]) == 6
        assert get("/forecasts/small_fcr/day_ahead?format=evcc").status == 400
    status, text = project.cli("forecast", "small", "--series", "intraday")
    assert (status, "markets.small.series does not list 'intraday'" in text) == (2, True)


def listing(folder, markets):
    (folder / "params.yaml").write_text(f"markets: {markets}\nproducts: [day_ahead]")
    return ProjectPaths(folder)


def test_a_file_without_a_price_gives_only_its_series(tmp_path):
    (tmp_path / "site.yaml").write_text("sources: [{files: a.csv, columns: {load: kW}}]")
    own = "{load: {products: [week_ahead]}}"
    found = roster(listing(tmp_path, f"{{site: {{file: site.yaml, series: {own}}}}}"))
    assert {name: market.products for name, market in found.items()} == {
        "site_load": ["week_ahead"]
    }


@pytest.mark.parametrize(
    ("markets", "message"),
    [
        ("{a: {file: a.yaml, series: [fcr]}, a_fcr: b.yaml}", "two markets the name a_fcr"),
        ("{a: {file: a.yaml, series: fcr}}", r"markets\.a\.series: list names"),
        ("{a: {file: a.yaml, series: {fcr: {efort: quick}}}}", r"a\.series\.fcr\.efort: unknown"),
    ],
)
def test_a_mistake_in_the_list_of_series_is_named(tmp_path, markets, message):
    project = listing(tmp_path, markets)
    with pytest.raises(InputError, match=message):
        check_markets(project)
        roster(project)


def test_a_listed_series_that_the_file_lacks_stops_only_its_own_market(tmp_path):
    (tmp_path / "p.csv").write_text("time,price\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n")
    sources = "sources: [{files: p.csv, columns: {price: price}}]"
    (tmp_path / "m.yaml").write_text(f"timezone: UTC\n{sources}")
    listed = "markets: {m: {file: m.yaml, series: [fcr]}}\nproducts: [day_ahead]"
    (tmp_path / "params.yaml").write_text(listed)
    status, text = Project(tmp_path).run("scan", "fetch", "ingest")
    assert status == 0 and "m_fcr: params.yaml lists the series 'fcr'" in text
    assert [file.name for file in tmp_path.glob("outputs/tables/*.parquet")] == ["m.parquet"]
