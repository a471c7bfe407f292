"""A project that deploys some zones of a coupled group."""

import io
import json
from functools import partial

import mlflow
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.project.params import check_markets
from meritcast.project.paths import ProjectPaths
from meritcast.project.roster import roster
from tests.projects import DAILY, Project
from tests.zones import group_file

PARAMS = """
markets:
  eu: {file: group.yaml, zones: [A, B]}
products: [day_ahead]
effort: quick
jobs: 1
day_ahead:
  models: [ensemble]
  settings:
    coupled: {networks: 1}
    ensemble: {members: [lear], memory_days: 7, sharpness: 5, half_life_days: 7}
    ensemble_coupled: {memory_days: 14, half_life_days: 14}
    lear: {windows: [28], lags: short, input_lags: true}
  tuning: {trials: 2, folds: 1, fold_days: 7}
  holdout_days: 7
  compare_days: 14
  calibration_days: 7
"""


def served(body):
    """Ask the registered model as MLflow's server does, on the model's own copy of the code."""
    model = mlflow.pyfunc.load_model("models:/eu_A-day_ahead@champion")
    frame = pd.DataFrame(**body["dataframe_split"])
    model.predict(frame, params=body["params"]).to_csv("served.csv")


def test_the_deployed_zones_share_one_fit_a_day_and_the_others_are_data(tmp_path):
    project = Project(tmp_path)
    group_file(tmp_path, "2023-11-07")
    (tmp_path / "params.yaml").write_text(PARAMS)
    project.ran()
    assert sorted(path.name for path in tmp_path.glob("forecasts/*/")) == ["eu_A", "eu_B"]
    assert not list(tmp_path.glob("reports/eu_C*"))
    ranking = json.loads(project.read("outputs/tuning/eu_A/day_ahead.json"))
    (coupled,) = [each for each in ranking["members"] if each["recipe"]["model"] == "coupled"]
    assert len(coupled["trials"]) >= 2

    weights = set(tmp_path.glob(".meritcast/memory/.groups/*/*.npz"))
    group_file(tmp_path, "2023-11-08")  # The networks learn for Thursdays.
    project.ran(*DAILY, "report", "summary")
    assert len(set(tmp_path.glob(".meritcast/memory/.groups/*/*.npz")) - weights) == 1

    champion = project.client.get_model_version_by_alias("eu_A-day_ahead", "champion")
    assert champion.tags["model"] == "ensemble_coupled"
    issued = pd.read_csv(io.StringIO(project.read("forecasts/eu_A/day_ahead/latest.csv")))
    assert set(issued["source"]) == {"champion"} and issued["time"][0].startswith("2023-11-09")
    text = project.cli("request", "eu_A", "--product", "day_ahead")[1]
    body = json.loads(text[text.index("{") :])
    assert "C_wind_forecast" in body["dataframe_split"]["columns"]

    assert project.start(partial(served, body)).wait()[0] == 0
    answer = pd.read_csv(tmp_path / "served.csv")["forecast"]
    assert list(answer) == pytest.approx(list(issued["forecast"]), abs=1e-6)


def test_a_market_file_may_name_its_neighbours(tmp_path):
    group_file(tmp_path)
    (tmp_path / "home.yaml").write_text("neighbours: group.yaml")
    (tmp_path / "params.yaml").write_text("markets: {de: home.yaml}\nproducts: [day_ahead]")
    project = ProjectPaths(tmp_path)
    assert roster(project)["de"].group == {"home": "de", "A": "de_A", "B": "de_B", "C": "de_C"}
    assert (list(roster(project)), len(roster(project, with_data=True))) == (["de"], 4)


def test_an_unknown_zone_to_deploy_is_named(tmp_path):
    group_file(tmp_path)
    (tmp_path / "params.yaml").write_text(PARAMS.replace("[A, B]", "[A, D]"))
    with pytest.raises(InputError, match=r"markets\.eu\.zones\.1: group\.yaml has no zone 'D'"):
        check_markets(ProjectPaths(tmp_path))
