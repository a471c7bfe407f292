"""A user's file in models/, from a backtest to a served version."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import meritcast
from tests.projects import DAILY, STAGES, TUNING, Project
from tests.support import code_blocks

pytestmark = pytest.mark.xdist_group("own models")
MIX, RIDGE = code_blocks("own-models.md", "python")
DAYS = ("2024-01-10", "2024-01-11")
TEMPLATE = """import numpy as np
import meritcast
class Mine(meritcast.Model):
    def fit(self, history):
        {fit}
    def predict(self, rows):
        return {predict}
MODEL = Mine
"""


def write(text, product="day_ahead", name="mine", folder=Path()):
    (path := folder / f"models/{product}/{name}.py").parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def model(fit="pass", predict='rows["price.d1"]'):
    return TEMPLATE.format(fit=fit, predict=predict)


def test_a_backtest_finds_and_tunes_it_and_price_class_can_cut_it(market):
    write(MIX.replace("= 0.5", "= 0.0"))
    result = meritcast.backtest(market, "day_ahead", *DAYS, model="mine", trials=4)
    prices, share = market.table["price"], result.settings["share"]
    morning = result.table["time"][0]
    then = [prices[morning - pd.Timedelta(days=days)] for days in (1, 7)]
    assert share > 0
    assert "Tuned settings are kept" in " ".join(result.notes)
    assert result.table["forecast"][0] == pytest.approx(share * then[0] + (1 - share) * then[1])
    assert "p2" in meritcast.backtest(market, "price_class", *DAYS, model="mine").table


SAVED = {
    "day_ahead, scikit-learn": RIDGE,
    "day_ahead, a dict": model(
        "self.by_ = dict.fromkeys(range(24), 9.0)", '[self.by_[k] for k in rows["slot"]]'
    ),
    "day_ahead, odd keys": model(
        "self.by_ = {(1, False): 9, False: 20, True: 30}",
        "[self.by_[1, False] + self.by_[False]] * len(rows)",
    ),
    "hour_ahead": model(
        "r = history.scored().recent(3); self.m_ = meritcast.estimators.Lssvm(50)"
        '.fit(r.matrix(["price.h1"]), r["actual"])',
        'self.m_.predict(rows.matrix(["price.h1"]))',
    ),
    "price_class": model(predict='(rows["price.d1"][:, None] - self.thresholds) / 20'),
    "mid_term": model(
        'self.k_ = np.mean(history["actual"] / history["gas"])', 'self.k_ * rows["gas"]'
    ),
    "scenarios": model(
        'self.seen_ = history["actual"]',
        "np.random.default_rng(self.seed).choice(self.seen_, (len(rows), self.count))",
    ),
}


@pytest.mark.parametrize("case", SAVED)
def test_it_is_saved_with_its_code_in_every_product(long_market, case):
    write(SAVED[case], product := case.partition(",")[0])
    params = {f"{product}.calibration_days": 7, "mid_term.months": 1, "scenarios.count": 3}
    trained = meritcast.train(long_market, product, model="mine", params=params)
    trained.save("saved")
    shutil.rmtree("models")
    table = meritcast.load("saved").predict(long_market)
    pd.testing.assert_frame_equal(table, trained.predict(long_market))
    assert np.isfinite(table.select_dtypes("number")).all(axis=None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model(predict="1 +"), "line 7: SyntaxError"),
        (model().replace("numpy", "nompy"), "line 1: ModuleNotFoundError"),
        (model().replace("MODEL", "Model"), "line 8: set `MODEL`"),
        (model().replace("predict", "forecast"), "line 3: Mine has no `predict`"),
        (model("1 / 0"), "line 5: ZeroDivisionError"),
        (model("raise SystemExit(3)"), "line 5: SystemExit"),
        (model("self.mean = 1"), "line 4: `fit` sets `self.mean`.*`mean_`"),
        (
            model("self.seen[0] = 1").replace("    def fit", "    seen = {}\n    def fit"),
            "`self.seen`",
        ),
        (MIX.replace("(0, 1)", "(0, 1, log=True)"), "must start above 0"),
        (model("self.f_ = (x for x in [])"), "line 4: `self.f_` holds a generator"),
        (model('history["price.d1"][:] = 0'), "line 5: ValueError.*read-only"),
        (model(predict='rows["prise.d1"]'), "line 7: KeyError.*Did you mean 'price.d1'"),
        (model(predict="[1, 2]"), r"line 6: `predict` returned the shape \(2,\).*\(2.,\)"),
        (model(predict='rows["actual"]'), "line 6: `predict` returned NaN"),
        (MIX.replace(" = 0.5", ""), "`share` has no default"),
        (MIX.replace(" = 0.5", " = 2"), "outside its `Search` range"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_mistake_names_the_file_and_the_line(market, text, message):
    write(text)
    with pytest.raises(meritcast.InputError, match=f"^models/day_ahead/mine.py.*{message}"):
        meritcast.backtest(market, "day_ahead", *DAYS, model="mine")


def test_it_is_promoted_and_served_from_its_copy_while_a_broken_one_is_left_out(project):
    project.edit("params.yaml", "[lightgbm]", "[ridge, typo, wrong]")
    (project.folder / "ledger/small-day_ahead.json").unlink()
    file = write(RIDGE, name="ridge", folder=project.folder)
    write(model(predict="1 +"), name="typo", folder=project.folder)
    write(model("1 / 0"), name="wrong", folder=project.folder)
    write(MIX, name="forgotten", folder=project.folder)
    status, text = project.run()
    assert (status, "Traceback" in text) == (0, False), text
    for told in ("typo.py, line 7", "wrong.py, line 5", "forgotten.py is not used"):
        assert f"models/day_ahead/{told}" in text
    assert project.champion.tags["model"] == "ridge"
    assert "ridge trial 1" in {run.info.run_name for run in project.runs}
    folder = Path(project.client.get_model_version_download_uri("small-day_ahead", "2"))
    assert "scikit-learn==" in (folder / "requirements.txt").read_text()

    before = project.forecast()
    file.write_text(RIDGE.replace("return self.ridge_", "return 1 + self.ridge_"))
    assert project.forecast() == before
    project.run(*DAILY)
    assert (edited := project.forecast()) != before

    file.write_text(RIDGE + "x ===")  # a typo in the champion's file leaves its last version on
    status, text = project.run(*STAGES[:-2], "summary")
    assert (status, "ridge is not refitted" in text, project.forecast()) == (0, True, edited), text


def test_editing_it_reruns_only_its_product(tmp_path):
    params = {"markets": {"small": "small.yaml"}, "day_ahead": {"models": ["mine"]}}
    params["products"] = ["day_ahead", "price_class", "hour_ahead"]
    project, file = Project.new(tmp_path, json.dumps(params)), write(MIX)
    before = project.ran(STAGES[0]).scanned
    file.write_text(MIX.replace("0.5", "0.6"))
    changed = {job for job, _ in project.ran(STAGES[0]).scanned.items() - before.items()}
    assert {job for job in changed if job[0] in TUNING} == {
        (step, "small/day_ahead") for step in TUNING[1:]
    }
