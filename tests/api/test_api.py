import ast
import io
import re
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.utils.estimator_checks import check_estimator

import meritcast
from meritcast.common.code import PACKAGE
from tests.support import ROOT, code_blocks, known_of, simulated_file

QUICK = {"day_ahead.calibration_days": 7}
DAYS = ("2024-01-10", "2024-01-11")


@pytest.fixture(scope="module")
def forecaster(market):
    return meritcast.train(market, "day_ahead", model="lear", params=QUICK)


def test_importing_loads_no_library():
    code = "import sys, meritcast; print({'numpy', 'pydantic', 'pandas'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_every_public_name_is_found_and_typed():
    stub = ast.parse((PACKAGE / "__init__.pyi").read_text())
    typed = {name.asname for node in stub.body for name in getattr(node, "names", ())}
    assert typed == set(meritcast.__all__) - {"__version__"}
    assert all(getattr(meritcast, name).__doc__ for name in typed)
    assert not hasattr(meritcast, "nothing")


def test_the_stage_scripts_use_only_public_names_and_dvc_runs_each():
    scripts = sorted(ROOT.glob("pipelines/*.py"))
    ran = re.findall(r"cmd: python (\S+)", (ROOT / "dvc.yaml").read_text())
    assert ran == [script.relative_to(ROOT).as_posix() for script in scripts]
    for text in map(Path.read_text, scripts):
        assert re.findall(r"(?m)^(?:import|from) .*", text) == ["import meritcast"]
        assert set(re.findall(r"meritcast\.(\w+)", text)) <= set(meritcast.__all__)
        assert "._" not in text


@pytest.mark.parametrize("options", [{}, {"rank": 100}])
def test_the_lssvm_keeps_scikit_learns_contract(options):
    results = check_estimator(meritcast.estimators.Lssvm(**options))
    assert {result["status"] for result in results} <= {"passed", "skipped"}


@pytest.mark.xdist_group("operation")
def test_the_manuals_page_runs(project):
    (project.folder / "markets").mkdir()
    shutil.copy(project.folder / "small.yaml", project.folder / "markets/demo.yaml")
    project.edit("params.yaml", "calibration_days: 7", "calibration_days: 7\n  quantiles: []")
    code = "\n".join(code_blocks("python.md", "python")).replace('"demo"', '"small"')
    (project.folder / "page.py").write_text(code)
    project.env["MPLBACKEND"] = "agg"
    status, text = project.start(run_page).wait()
    assert status == 0, text
    assert (project.folder / "april.png").stat().st_size > 10_000


def run_page():
    exec(Path("page.py").read_text(), {})


def test_a_backtest_is_the_commands(market_file, cli):
    params = {"day_ahead.quantiles": [0.1, 0.9]}
    market = meritcast.read(str(market_file))
    result = meritcast.backtest(market, "day_ahead", *DAYS, model="naive", params=params)
    words = ["--product", "day_ahead", "--model", "naive", "--start", DAYS[0], "--end", DAYS[1]]
    out = cli("backtest", market_file, *words, "--set", "day_ahead.quantiles=[0.1,0.9]")[1]
    printed = pd.read_csv(io.StringIO(out))
    columns = ["time", "forecast", "q10", "q90", "mean", "p0", "p1", "p2", "issued", "actual"]
    assert list(result.table) == list(printed) == columns
    assert (
        str(result.table["time"].dt.tz) == str(result.table["issued"].dt.tz) == "Europe/Amsterdam"
    )
    np.testing.assert_allclose(result.table["q90"], printed["q90"])
    assert result.scores["rmae"] == 1


@pytest.mark.parametrize(
    "shape",
    [
        lambda table: table,
        lambda table: table.tz_convert("UTC").rename_axis(None),
        lambda table: table.tz_localize(None),  # both clock changes are in it
        lambda table: table.reset_index().sample(frac=1, random_state=0),
        lambda table: table.reset_index().astype({"time": str, "price": object}),
    ],
)
def test_a_frame_reads_as_its_file_does(market, shape):
    made = meritcast.Market.from_frame(
        shape(market.table), timezone="Europe/Amsterdam", known=known_of(market)
    )
    pd.testing.assert_frame_equal(made.table, market.table)
    assert known_of(made) == known_of(market)


@pytest.mark.parametrize(
    ("spoil", "keys", "message"),
    [
        (lambda t: t.drop(columns="price"), {}, "no column `price`"),
        (lambda t: t.reset_index(drop=True), {}, "has no times"),
        (lambda t: t.set_index("load", append=True), {}, "has no times"),
        (lambda t: t["price"], {}, "not a Series"),
        (lambda t: t.assign(price="dear"), {}, "column 'price' holds no numbers"),
        (lambda t: t.iloc[:0], {}, "no value for 'price'"),
        (lambda t: pd.concat([t, t.tail(50) + 1]), {}, "ambiguous"),
        (lambda t: t, {"timezone": "Europe/Berlim"}, "Did you mean 'Europe/Berlin'"),
        (lambda t: t, {"known": {"lod": "day_ahead"}}, "Did you mean 'load'"),
        (lambda t: t, {"issue_tme": "10:00"}, "Did you mean 'issue_time'"),
    ],
)
def test_a_bad_frame_is_an_input_error(market, spoil, keys, message):
    with pytest.raises(meritcast.InputError, match=message):
        meritcast.Market.from_frame(spoil(market.table), **{"timezone": "UTC", **keys})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, f: meritcast.backtest(m.table, "day_ahead", *DAYS), "is a DataFrame"),
        (lambda m, f: meritcast.backtest(m, "day_ahead", "soon", DAYS[1]), "`start`: 'soon'"),
        (lambda m, f: meritcast.train(m, "dayahead"), "Did you mean 'day_ahead'"),
        (lambda m, f: meritcast.train(m, "day_ahead", trials=-1), "`trials` is -1"),
        (lambda m, f: meritcast.train(m, "day_ahead", params={"sed": 1}), "Did you mean 'seed'"),
        (lambda m, f: meritcast.train(m, "day_ahead", model=meritcast.Model), "takes a name"),
        (lambda m, f: f.predict(m, months=2), "`months` does not apply"),
        (lambda m, f: f.predict(m, issued=5), "`issued` is 5"),
        (lambda m, f: f.save(ROOT / "docs"), "holds other files"),
        (lambda m, f: meritcast.load("nowhere"), "no saved forecaster"),
        (lambda m, f: meritcast.read("nowhere.yaml"), "nowhere.yaml"),
        (lambda m, f: meritcast.Project().status(), "Go to a project"),
    ],
)
def test_bad_arguments_are_input_errors(market, forecaster, call, message):
    with pytest.raises(meritcast.InputError, match=message):
        call(market, forecaster)


def test_a_saved_forecaster_runs_on_its_own_code_and_gives_the_backtests_answer(
    market, forecaster, monkeypatch
):
    tomorrow = date(2024, 4, 6)
    expected = meritcast.backtest(
        market, "day_ahead", tomorrow, tomorrow, model="lear", params=QUICK
    )
    expected = expected.table.drop(columns=["issued", "actual"])
    pd.testing.assert_frame_equal(forecaster.predict(market), expected, atol=1e-6)
    forecaster.save("first")
    meritcast.load("first").save("first")
    monkeypatch.delattr("meritcast.products.day_ahead.models.lear.Lear.predict")  # an upgrade
    loaded = meritcast.load("first")
    pd.testing.assert_frame_equal(loaded.predict(market), expected, atol=1e-6)
    with pytest.raises(meritcast.InputError, match="hindsight"):
        loaded.predict(market, issued=date(2024, 3, 30))
    with pytest.raises(meritcast.InputError, match="lacks price"):
        loaded.predict(market, issued="2024-05-01")


def test_assumptions_may_be_a_frame(long_market):
    params = {"mid_term.months": 1, "mid_term.calibration_days": 7}
    trained = meritcast.train(long_market, "mid_term", model="naive", params=params)
    april = pd.DatetimeIndex(["2024-04-01"])
    low, high = (
        trained.predict(
            long_market, output="monthly", assume=pd.DataFrame({"gas_price": [gas]}, april)
        )
        for gas in (20, 40)
    )
    assert high["base"][0] > 1.3 * low["base"][0]


@pytest.mark.xdist_group("operation")
def test_a_project_is_asked_from_another_folder(first_run):
    project = meritcast.Project(first_run.folder)
    expected = pd.read_csv(io.StringIO(first_run.forecast()))
    table = project.forecast("small", "day_ahead")
    assert [time.isoformat() for time in table["time"]] == list(expected["time"])
    np.testing.assert_allclose(table["q95"], expected["q95"])
    (row,) = project.status().itertuples()
    assert (row.model, row.source, row.alerts) == ("lightgbm", "champion", [])
    assert not list(Path().iterdir())


def test_the_stages_verbs_work_without_a_project(tmp_path):
    file = simulated_file(tmp_path, "2024-01-01", "2024-04-01")
    market = meritcast.ingest(file, meritcast.fetch(file))
    features = meritcast.build_features(
        market, "day_ahead", {"day_ahead.models": ["moving_average"]}
    )
    ranking = meritcast.tune(features)
    scores = meritcast.evaluate(features, ranking)
    assert scores.loc["naive", "rmae"] == 1
    assert meritcast.train_best(features, ranking, scores).model == scores.index[0]
    assert meritcast.train_best(features, ranking, scores.tail(1)).model == scores.index[-1]
    assert list(Path().iterdir()) == [Path(file.name)]
