"""A project whose battery trades the simulated market's three series, as its user meets it."""

import io
import json

import pandas as pd
import pytest
from mlflow import MlflowClient

from meritcast.cli.main import main
from meritcast.decisions.asset import read_asset
from meritcast.project.paths import ProjectPaths
from meritcast.project.roster import roster
from meritcast.report import record
from meritcast.report.bulletin import Bulletin
from meritcast.sources.assemble import read_market
from tests.projects import DAILY, END, START, Project
from tests.services import serving
from tests.support import ROOT, simulated_file

pytestmark = pytest.mark.xdist_group("trading")
PARAMS = {
    "markets": {"small": "small.yaml"},
    "products": ["day_ahead"],
    "jobs": 1,
    "effort": "quick",
    "assets": {"battery": "battery.yaml"},
    "day_ahead": {"models": [], "calibration_days": 7, "holdout_days": 3, "tuning": {"folds": 1}},
}
TOKEN = {"Authorization": "Bearer s3cret"}


@pytest.fixture(scope="module")
def trading(tmp_path_factory):
    project = Project.new(tmp_path_factory.mktemp("trading"), json.dumps(PARAMS))
    simulated_file(project.folder, START, END, with_series=True)
    (project.folder / "battery.yaml").write_text((ROOT / "assets/battery.yaml").read_text())
    return project.ran()


def orders_of(project):
    return pd.read_csv(project.folder / "plans/battery/orders.csv")


def test_the_series_are_added_by_themselves_and_every_road_gives_the_same_orders(trading, tmp_path):
    assert list(roster(ProjectPaths(trading.folder))) == ["small", "small_fcr", "small_intraday"]
    orders = orders_of(trading)
    assert set(orders["series"]) == {"fcr", "intraday"}
    status, said = trading.cli("orders", "battery.yaml", "--out", tmp_path / "orders.csv")
    assert status == 0 and "fcr for Fri 26 Apr, by 08:00 on Thursday: sell" in said, said
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "orders.csv"), orders, check_dtype=False)
    with serving(trading) as get:
        assert get("/plans/battery/orders?format=csv").text == trading.read(
            "plans/battery/orders.csv"
        )
        served = pd.DataFrame(json.loads(get("/plans/battery/orders").text)["orders"])
        pd.testing.assert_frame_equal(served, orders)
        assert get("/plans/battery/fills", "POST", "series").status == 403
        assert get("/plans/nobody/orders").status == 404


def test_fills_are_recorded_whole_or_not_at_all_and_are_settled(trading, tmp_path):
    project = trading.copy(tmp_path / "project")
    orders = orders_of(project)
    fcr = orders[orders["series"] == "fcr"].assign(price=100.0)
    before = project.files("plans/**/*")
    pd.concat([fcr, fcr[:1].assign(series="afrr")]).to_csv(tmp_path / "bad.csv", index=False)
    status, said = project.cli("fills", "battery", tmp_path / "bad.csv")
    assert (status, project.files("plans/**/*")) == (2, before) and "no orders in 'afrr'" in said

    fcr.to_csv(tmp_path / "fcr.csv", index=False)
    status, said = project.cli(
        "fills", "battery", tmp_path / "fcr.csv", "--out", tmp_path / "plan.csv"
    )
    assert status == 0 and set(orders_of(project)["series"]) == {"intraday"}, said
    assert "Next gate</span><span" in (page := project.read("reports/small.html"))
    assert "fcr, Thu 08:00" not in page
    nothing = orders_of(project).assign(mw=0, price=None).to_json(orient="records")
    with serving(project, MERITCAST_TOKEN="s3cret") as get:
        assert get("/plans/battery/fills", "POST", nothing).status == 401
        refused = get("/plans/battery/fills", "POST", nothing.replace("04-26", "05-26"), **TOKEN)
        assert refused.status == 400 and "has had no orders" in refused.text
        assert (
            json.loads(get("/plans/battery/fills", "POST", nothing, **TOKEN).text)["orders"] == []
        )

    for day in ("2024-04-26", "2024-04-27"):
        simulated_file(project.folder, START, day, with_series=True)
        project.ran(*DAILY)
    day = pd.read_csv(io.StringIO(project.read("plans/battery/schedule.csv"))).dropna(
        subset="saved"
    )
    assert len(day) == 24 and day["intraday_mw"].abs().max() == 0
    assert day["fcr_earned"].sum() == pytest.approx(400 * fcr["mw"].sum())
    assert project.cli("status")[0] == 0


def test_after_skipped_runs_the_record_has_true_prices_and_a_gap(trading, tmp_path):
    project = trading.copy(tmp_path / "project")
    for day in ("2024-04-28", "2024-04-29"):
        simulated_file(project.folder, START, day, with_series=True)
        assert project.cli("issue")[0] == 0
    health = Bulletin.load(project.folder / "reports/small.bulletin.json").of("day_ahead")
    (figure,) = record.against_prices(health, "")
    shown = pd.DataFrame(figure.series, pd.to_datetime(figure.across), dtype=float)
    assert list(shown["as issued"].groupby(shown.index.day).count()) == [24, 0, 0, 24]
    prices = read_market(project.folder / "small.yaml").table["price"]["2024-04-26":"2024-04-29"]
    assert list(shown["actual"]) == pytest.approx(list(prices))
    assert (
        "Live record over 2 days" in project.read("reports/small.html").partition('id="series"')[2]
    )


def test_a_backtest_says_the_money_by_market_and_month(trading, tmp_path):
    days = "--start", "2024-03-30", "--end", "2024-04-02", "--out", tmp_path / "out.csv"
    status, said = trading.cli(
        "backtest", "small.yaml", "--asset", "battery.yaml", "--model", "naive", *days
    )
    lines = [line.split() for line in said.splitlines()]
    first = next(place for place, line in enumerate(lines) if line[:2] == ["EUR", "fcr"])
    assert (
        status == 0
        and " ".join(lines[first]) == "EUR fcr intraday price earned perfect foresight price alone"
    )
    assert [line[0] for line in lines[first + 1 : first + 4]] == ["2024-03", "2024-04", "total"]
    assert lines[first + 3][1] == f"{pd.read_csv(tmp_path / 'out.csv')['fcr_earned'].sum():,.0f}"


def test_comparisons_and_sizes_reach_the_report_and_mlflow(trading, tmp_path):
    project = trading.copy(tmp_path / "project")
    days = "--start", "2024-04-01", "--end", "2024-04-04"
    sizes = "--power", "4,8", "--hours", "2", "--model", "naive"
    for words in [
        ("compare", "small.yaml", "--models", "naive,moving_average"),
        ("size", "battery.yaml", *sizes),
    ]:
        status, said = project.cli(*words, *days)
        assert status == 0 and "in MLflow's experiment small-analyses" in said, said
    project.ran("report")
    page = project.read("reports/small.html")
    assert "Loss saved against naive" in page and "Saved by a battery" in page
    client = MlflowClient(f"sqlite:///{project.folder}/mlflow.db")
    size, compare = client.search_runs(
        [client.get_experiment_by_name("small-analyses").experiment_id]
    )
    assert (
        compare.data.metrics["mae/naive"] > 0 < size.data.metrics["saved_per_year/4_MW_and_8_MWh"]
    )
    assert [file.path for file in client.list_artifacts(size.info.run_id)] == [
        "size.csv",
        "size.png",
    ]


@pytest.mark.parametrize(
    ("market", "series"),
    [
        ("germany", ["fcr", "afrr_up", "afrr_down"]),
        ("caiso_sp15", ["regulation_up", "regulation_down", "real_time"]),
    ],
)
def test_init_offers_a_battery_under_the_markets_rules(tmp_path, capsys, market, series):
    assert main(["init", str(tmp_path / "plain"), "--market", market, "--alone"]) == 0
    assert "`init --battery` lists it at once" in capsys.readouterr().out
    assert not read_asset(tmp_path / "plain/assets/battery.yaml").trade
    assert main(["init", str(tmp_path / "own"), "--market", market, "--alone", "--battery"]) == 0
    assert list(roster(ProjectPaths(tmp_path / "own"))) == [
        market,
        *(f"{market}_{s}" for s in series),
    ]
    assert main(["init", str(tmp_path / "none"), "--battery"]) == 2
