"""Live scores by lead, and over the hours that no run issued."""

import pandas as pd
import pytest

from tests.projects import DAILY, Project

PARAMS = """
markets: {small: small.yaml}
products: [week_ahead, hour_ahead]
week_ahead: &quick
  models: [naive]
  tuning: {trials: 0, folds: 1, fold_days: 7}
  holdout_days: 7
  calibration_days: 14
hour_ahead: {<<: *quick, models: [persistence], hours: 2}
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project.new(tmp_path_factory.mktemp("leads"), PARAMS).ran()
    for end in ("2024-04-26", "2024-04-27"):
        project.reach(end).ran(*DAILY)
    return project.ran("report")


@pytest.mark.xdist_group("leads")
def test_the_hours_between_runs_are_scored_but_never_shown_as_issued(project):
    kept = project.folder.glob("forecasts/small/hour_ahead/2*/forecast.csv")
    issued = pd.concat(map(pd.read_csv, kept))
    assert (len(issued), set(issued["source"])) == (6, {"champion"})
    status, text = project.cli("status")
    assert status == 0
    for shown in (text, project.read("reports/small.html")):
        assert "91 of the 95 scored values were not issued, but replayed" in shown
    before = project.files("outputs/published/*/*.replays/*/*")
    project.edit("params.yaml", "markets:", "seed: 1\nmarkets:").ran("publish")
    assert project.files("outputs/published/*/*.replays/*/*") == before


@pytest.mark.xdist_group("leads")
def test_a_week_is_tracked_and_monitored_by_lead(project):
    assert "small, week_ahead: live MAE by lead, 1: " in project.cli("status")[1]
    client = project.client
    runs = client.search_runs([client.get_experiment_by_name("small-week_ahead").experiment_id])
    logged = {name for run in runs for name in run.data.metrics}
    assert {"mae_lead_7", "coverage_90_lead_7", "live_mae_lead_2", "live_coverage_lead_1"} < logged
    assert (project.folder / "reports/small/week_ahead-error_by_lead.png").exists()
