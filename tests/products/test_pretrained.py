"""What a pretrained model promises beyond the contract of every model."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import meritcast
from meritcast.common.config import read_yaml
from meritcast.forecasting.pretrained import PretrainedSettings
from tests.pretrained import tiny_weights
from tests.projects import DAILY, Project
from tests.support import known_of, real

pytestmark = pytest.mark.xdist_group("pretrained")


def using(weights):
    return {"day_ahead.calibration_days": 7, "day_ahead.settings.pretrained.weights": str(weights)}


def test_the_real_weights_beat_the_baseline_by_far_on_two_weeks_of_history(weights):
    market = meritcast.read(real("markets/germany.yaml"))
    young = meritcast.Market.from_frame(
        market.table["2023-05-01":"2023-05-21"], timezone="Europe/Berlin", known=known_of(market)
    )
    result = meritcast.backtest(young, "day_ahead", "2023-05-15", "2023-05-21", model="pretrained")
    assert result.scores["rmae"] < 0.64  # It is 0.62, and moves a little with the processor.
    assert "may have seen the scored period" in " ".join(result.notes)


def test_the_default_weights_have_a_fixed_revision_that_others_do_not_share():
    assert re.fullmatch("[0-9a-f]{40}", fixed := PretrainedSettings().revision)
    assert PretrainedSettings(revision=None).revision == fixed
    assert PretrainedSettings(weights="acme/tuned").revision is None
    assert PretrainedSettings(revision="main").revision == "main"


def test_a_saved_model_holds_no_weights_and_refuses_others(market, weights, tmp_path):
    own = shutil.copytree(weights, tmp_path / "weights")
    meritcast.train(market, "day_ahead", model="pretrained", params=using(own)).save("saved")
    assert not [*Path("saved").rglob("*.safetensors")]
    assert len(meritcast.load("saved").predict(market)) == 24
    tiny_weights(own, seed=1)
    with pytest.raises(meritcast.InputError, match=r"have the hash .* Restore those"):
        meritcast.load("saved").predict(market)


def test_without_the_extra_the_message_says_how_to_install_it(market, monkeypatch):
    monkeypatch.setitem(sys.modules, "chronos", None)
    with pytest.raises(meritcast.InputError, match=r"pip install '\.\[pretrained\]'"):
        meritcast.backtest(
            market, "day_ahead", "2024-01-10", "2024-01-10", model="ensemble_pretrained"
        )


def test_other_models_do_not_import_torch(market_file, weights):
    code = "import sys, meritcast.cli.main as m; m.main(['init', 'p']); m.main(sys.argv[1:]); "
    code += "sys.exit('torch' in sys.modules)"
    words = ["forecast", market_file, "--model", "naive", "--set", "day_ahead.models=[pretrained]"]
    subprocess.run([sys.executable, "-c", code, *words], check=True, capture_output=True)
    listed = {
        name: own["models"]
        for name, own in read_yaml(Path("p/params.yaml")).items()
        if name.endswith(("_ahead", "_class"))
    }
    assert [name for name, models in listed.items() if "ensemble_pretrained" in models] == [
        "day_ahead",
        "week_ahead",
        "hour_ahead",
    ]


def test_it_is_promoted_and_the_ensemble_stands_in_while_its_weights_are_gone(weights, tmp_path):
    own = shutil.copytree(weights, tmp_path / "weights")
    settings = {"pretrained": {"weights": str(own)}, "ensemble": {"members": ["moving_average"]}}
    section = {"models": ["ensemble_pretrained"], "settings": settings, "calibration_days": 7}
    section |= {"holdout_days": 14, "tuning": {"trials": 2, "folds": 1, "fold_days": 7}}
    params = {"markets": {"small": "small.yaml"}, "products": ["day_ahead"], "day_ahead": section}
    params["effort"] = "quick"
    project = Project.new(tmp_path / "project", json.dumps(params)).ran()
    assert project.champion.tags["model"] == "ensemble_pretrained"
    assert "wind_forecast" in project.forecast("--explain")

    own.rename(gone := tmp_path / "gone")
    _, text = project.reach("2024-04-26").run(*DAILY)
    assert "ensemble stands in" in text
    assert "Set the model's `weights`" in text
    assert project.latest.splitlines()[1].startswith("2024-04-27")
    assert project.champion.tags["model"] == "ensemble"
    gone.rename(own)
    assert project.ran(*DAILY).champion.tags["model"] == "ensemble_pretrained"


def test_a_market_of_prices_alone_gets_a_forecast(market, weights):
    plain = meritcast.Market.from_frame(market.table[["price"]], timezone=market.rules.timezone)
    trained = meritcast.train(plain, "day_ahead", model="pretrained", params=using(weights))
    assert trained.predict(plain)["forecast"].count() == 24
