"""Plans and notices in the daily run."""

import io
import json
import shutil
from http.server import BaseHTTPRequestHandler
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

from meritcast.operation.events import Event
from meritcast.project.locks import project_lock
from meritcast.project.paths import ProjectPaths
from meritcast.project.recipients import without_addresses
from meritcast.server import plans, writing
from meritcast.server.app import application
from tests.projects import DAILY, PARAMS, Project
from tests.services import http_server

pytestmark = pytest.mark.xdist_group("plans")
RUN = (*DAILY, "report", "summary")
ASSETS = {
    "store": "battery: {power_mw: 1, capacity_mwh: 30, wear: 2}",
    "mill": "flexible: {power_mw: 2, hours: 28, min_run_hours: 2}\nload: {power_mw: 1}",
}
MORE = """
week_ahead: {models: [], calibration_days: 7, holdout_days: 3}
assets: {store: store.yaml, mill: mill.yaml}
"""


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    params = PARAMS.replace("[day_ahead]", "[day_ahead, week_ahead]") + MORE
    project = Project.new(tmp_path_factory.mktemp("planned"), params)
    for name, text in ASSETS.items():
        (project.folder / f"{name}.yaml").write_text(text)
    project.ran()
    for end in ("2024-04-26", "2024-04-27"):
        project.reach(end).ran(*RUN)
    return project


@pytest.fixture
def project(planned, tmp_path):
    return planned.copy(tmp_path / "project")


def table(text):
    rows = [line for line in text.splitlines() if line.startswith(("time,", "2024-"))]
    return pd.read_csv(
        io.StringIO("\n".join(row for row in rows if "," in row[:27])), index_col="time"
    )


def test_the_daily_plans_are_the_commands_and_the_backtests(planned):
    for name in ASSETS:
        latest = table(planned.read(f"plans/{name}/latest.csv"))
        assert (len(latest), latest.index[0]) == (168, "2024-04-28T00:00:00+02:00")
        status, text = planned.cli("plan", f"{name}.yaml")
        assert status == 0, text
        np.testing.assert_allclose(table(text)["price"], latest["price"], atol=1e-5)
        assert table(text)["earned"].sum() == pytest.approx(latest["earned"].sum(), abs=0.01)
    words = ["--asset", "store.yaml", "--model", "naive", "--start", "2024-04-26"]
    status, text = planned.cli("backtest", "small.yaml", *words, "--end", "2024-04-27")
    assert status == 0 and "of perfect foresight" in text and "cycles" in text
    settled = table(planned.read("plans/store/schedule.csv")).dropna()
    assert list(table(text).index) == list(settled.index)
    np.testing.assert_allclose(table(text)["actual"], settled["actual"])
    np.testing.assert_allclose(table(text)["earned"].sum(), settled["earned"].sum(), atol=0.01)


def test_the_charge_and_the_hours_are_carried_and_the_money_is_settled(planned):
    store, mill = (table(planned.read(f"plans/{name}/schedule.csv")) for name in ASSETS)
    mw = store["battery_mw"]
    np.testing.assert_allclose(store["stored_mwh"], -mw.where(mw > 0, 0.9 * mw).cumsum(), atol=1e-6)
    assert mill["flexible_mw"][:72].sum() == 2 * 12  # Friday to Sunday
    earned = (mw * store["actual"] - 2 * mw.clip(0)).sum()
    experiment = planned.client.get_experiment_by_name("small-plan-store")
    (run,) = planned.client.search_runs([experiment.experiment_id])
    assert run.data.metrics["earned"] == pytest.approx(earned)
    page = planned.read("reports/small.html")
    assert "Plan for store: Tomorrow, Sunday 28 April 2024" in page and ", between " in page


def test_a_plan_is_served_with_the_present_mode(planned):
    client = TestClient(application(ProjectPaths(planned.folder)))
    answer = client.get("/plans/store").json()
    assert len(answer["plan"]) == 168
    assert answer["now"] == {"mode": "hold", "power_w": 0, "is_planned": False}
    row = min(answer["plan"], key=lambda row: row["battery_mw"])
    now = plans.now(answer["plan"], 60, pd.Timestamp(row["time"]) + pd.Timedelta("59min"))
    assert (now["mode"], now["power_w"]) == ("charge", -1_000_000)
    assert client.get("/plans/stor").status_code == 404


def test_a_plan_is_served_from_one_run_while_the_next_writes_its_files(project):
    client = TestClient(application(ProjectPaths(project.folder)))
    before, bulletin = (
        client.get("/plans/store").json(),
        project.read("reports/small.bulletin.json"),
    )
    project.reach("2024-04-28").ran(*DAILY)
    after = client.get("/plans/store").json()
    assert after["plan"][0]["time"][:10] == after["date"] == "2024-04-29"
    (project.folder / "reports/small.bulletin.json").write_text(bulletin)  # which is written last
    assert client.get("/plans/store").json() == before


def test_a_damaged_old_plan_without_a_copy_alerts_and_stops_no_new_one(project):
    first = min(project.folder.glob("plans/store/2*/plan.csv"))
    first.write_text("x" * first.stat().st_size)
    shutil.rmtree(project.folder / "outputs/published/.record")
    assert project.reach("2024-04-28").run(*RUN)[0] == 0
    assert table(project.read("plans/store/latest.csv")).index[0].startswith("2024-04-29")
    status, text = project.cli("status")
    assert (status, f"{first.relative_to(project.folder)} is damaged" in text) == (1, True)


def test_a_spike_is_settled_at_its_published_price(project):
    project.reach("2024-04-28").ran("scan", "fetch", "ingest")
    prices = pd.read_parquet(project.folder / "outputs/tables/small.parquet").set_index("time")
    spike = pd.Timestamp("2024-04-28T18:00+02:00")
    prices.loc[spike, "price"] = 9000
    prices.to_csv(project.folder / "data.csv")
    source = project.read("small.yaml").partition("- simulate")[2].partition("\n")[0]
    project.edit("small.yaml", f"simulate{source}", "files: data.csv").ran(*DAILY)
    assert table(project.read("plans/store/schedule.csv"))["actual"][spike.isoformat()] == 9000


def test_an_asset_must_name_its_market_where_there_are_several(project):
    project.edit("params.yaml", "{small: small.yaml}", "{small: small.yaml, b: small.yaml}")
    status, text = project.cli("plan", "store.yaml")
    assert (status, "Add `market: NAME`" in text) == (2, True)


def test_a_backtest_in_money_takes_the_product_that_has_the_model(project):
    words = ["--asset", "store.yaml", "--start", "2024-04-26", "--end", "2024-04-26"]
    status, text = project.cli("backtest", "small.yaml", *words, "--model", "moving_average")
    assert (status, "The plans rest on day_ahead." in text) == (0, True)


def test_one_assets_failure_stops_nothing_else(project):
    before = project.read("plans/mill/latest.csv")
    (project.folder / "mill.yaml").write_text(ASSETS["mill"] + "\ngrid: {import_mw: 2}")
    status, text = project.reach("2024-04-28").run(*RUN)
    assert status == 2 and "grid.import_mw (2)" in text
    assert table(project.read("plans/store/latest.csv")).index[0].startswith("2024-04-29")
    assert project.read("plans/mill/latest.csv") == before
    assert project.cli("status")[0] == 1


def test_a_true_charge_is_recorded_planned_from_and_backed_up(project):
    status, text = project.cli("state", "store", "--stored", "50%")
    assert status == 0 and "store, Sunday 28 April 2024: " in text, text
    latest = table(project.read("plans/store/latest.csv"))
    mw = latest["battery_mw"].iloc[0]
    assert latest["stored_mwh"].iloc[0] + (mw if mw > 0 else 0.9 * mw) == pytest.approx(15)
    assert table(text).equals(latest)
    kept = project.files("plans/store/s*/2*/*")
    assert {name.parts[2] for name in kept} == {"settled", "states"}
    shutil.rmtree(project.folder / "plans")
    project.ran(*DAILY)
    assert project.files("plans/store/s*/2*/*") == kept
    pd.testing.assert_frame_equal(table(project.read("plans/store/latest.csv")), latest)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["store", "--stored", "37"], "37 MWh, far above battery.capacity_mwh (30)"),
        (["store", "--stored", "lots"], "Write it like 37%"),
        (["store", "--stored", "5%", "--at", "2024-04-26T10:00"], "that day is settled"),
        (["store", "--stored", "5%", "--at", "2031-01-01T10:00"], "Check its time zone"),
        (["mill", "--stored", "5%"], "with a battery"),
        (["stor", "--stored", "5%"], "Did you mean 'store'"),
    ],
)
def test_a_charge_that_cannot_be_true_is_refused_and_not_stored(planned, words, message):
    status, text = planned.cli("state", *words)
    assert (status, message in text) == (2, True), text
    assert not planned.files("plans/*/states/*/*")


def test_a_charge_is_posted_only_with_the_token(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    paths, route = ProjectPaths(Path()), "/plans/store/state"
    body = {"stored_kwh": 12000}
    assert TestClient(application(paths)).post(route, json=body).status_code == 403
    client = TestClient(application(paths, "a-long-enough-token"))
    assert client.post(route, json=body).status_code == 401
    client.headers["Authorization"] = "Bearer a-long-enough-token"
    for wrong in ({}, {"stored": 1}, {"stored_percent": "37"}, {"stored_mwh": 500}, [1]):
        assert client.post(route, json=wrong).status_code == 400
    assert client.post(route, content=b" " * 9999).status_code == 413
    assert client.post("/plans/stor/state", json=body).status_code == 404
    with project_lock(paths):
        monkeypatch.setattr(writing, "_LOCK_SECONDS", 0)
        assert client.post(route, json=body).status_code == 503
    assert not project.files("plans/*/states/*/*")

    answer = client.post(route, json=body).json()
    first = answer["plan"][0]
    mw = first["battery_mw"]
    assert first["stored_mwh"] + (mw if mw > 0 else 0.9 * mw) == pytest.approx(12)
    assert client.get("/plans/store").json() == answer


def test_evcc_and_emhass_get_an_assets_tariff(project):
    fees = '[{value: 100, hours: "17:00-20:00"}, {value: 20}]'
    tariff = f"\ntariff: {{import_fee: {fees}, tax: 0.5, export_price: 80}}"
    (project.folder / "mill.yaml").write_text(ASSETS["mill"] + tariff)
    client = TestClient(application(ProjectPaths(project.ran(*DAILY).folder)))

    def get(query):
        return client.get(f"/forecasts/small/week_ahead?format={query}")

    plain, bought = get("evcc").json(), get("evcc&asset=mill").json()
    fee = np.array([0.1 if 17 <= int(slot["start"][11:13]) < 20 else 0.02 for slot in plain])
    expected = 1.5 * (fee + [slot["value"] for slot in plain])
    np.testing.assert_allclose([slot["value"] for slot in bought], expected, atol=1e-8)
    assert {slot["value"] for slot in get("evcc&asset=mill&side=sell").json()} == {0.08}
    emhass = get("emhass&asset=mill").json()
    np.testing.assert_allclose(list(emhass["load_cost_forecast"].values()), expected, atol=1e-8)
    refused = ("emhass&asset=mill&fee=1", "json&asset=mill", "evcc&asset=mil")
    assert [get(query).status_code for query in refused] == [400, 400, 404]


def test_each_size_saves_what_its_backtest_does(planned, tmp_path):
    days = "--model", "naive", "--start", "2024-04-20", "--end", "2024-04-23"
    sizes = "--power", "500kW,1", "--hours", "2,30", "--plot", tmp_path / "size.png"
    status, text = planned.cli("size", "store.yaml", *days, *sizes, "--out", tmp_path / "size.csv")
    assert status == 0 and "1 MW and 30 MWh pays back" in text, text
    sized = pd.read_csv(tmp_path / "size.csv")
    assert list(sized) == ["power_mw", "capacity_mwh", "saved_per_year", "cycles"]
    assert list(sized["capacity_mwh"]) == [1, 15, 2, 30] and (tmp_path / "size.png").stat().st_size
    saved = table(planned.cli("backtest", "small.yaml", "--asset", "store.yaml", *days)[1])["saved"]
    assert sized["saved_per_year"][3] == pytest.approx(saved.sum() / 4 * 365.2425)


def test_a_budget_meets_its_quotes(long_market_file, cli, tmp_path):
    (tmp_path / "a.yaml").write_text("load: {power_mw: 2}\ntariff: {import_fee: 10, tax: 0.5}")
    (tmp_path / "q.csv").write_text("period,base\n2024-04,70\n")
    words = ["--market", long_market_file, "--issued", "2024-03-11", "--quotes", "q.csv"]
    status, out, error = cli("budget", "a.yaml", "--months", 2, *words)
    assert status == 0, error
    march, april = pd.read_csv(io.StringIO(out)).itertuples()
    assert (march.period, march.mwh, april.mwh) == ("2024-03", 2 * 743, 2 * 720)
    assert april.cost == pytest.approx(2 * 720 * 80 * 1.5, rel=1e-3)
    asked = [*words[1:], "--product", "mid_term", "--output", "monthly", "--months", 2]
    more = "--set", "mid_term.issue=daily"
    band = pd.read_csv(io.StringIO(cli("forecast", *asked, *more)[1])).iloc[1]
    edges = 2 * 720 * (band[["base_q05", "base_q95"]] + 10) * 1.5
    assert [april.q05, april.q95] == pytest.approx(list(edges), rel=1e-3)
    assert (march.hedge_mw, april.hedge_mw) == pytest.approx((2, 2))


def test_each_notice_is_sent_once_and_again_after_a_failure_and_no_address_is_kept(project):
    received, answer = [], [500]

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            received.extend([body] * (answer[0] == 200))
            self.send_response(answer[0])
            self.end_headers()

        def log_message(self, *_):
            pass

    with http_server(Hook) as address:
        url = address.replace("http", "json") + "/hook/s3cretpath"
        listed = [{"url": "{env:HOOK}", "probability": 0.3}, {"url": "{env:UNSET_ADDRESS}"}]
        project.edit("params.yaml", "assets:", f"notify: {json.dumps(listed)}\nassets:")
        (project.folder / ".env").write_text(f"HOOK={url}")
        project.env["no_proxy"] = "127.0.0.1"
        status, log = project.reach("2024-04-28").run(*RUN)
        assert status == 0 and "entry 1 of `notify`" in log and "UNSET_ADDRESS is not set" in log
        answer[0] = 200
        for _ in range(2):
            log += project.run("summary")[1]
        told = {body["title"]: body["message"] for body in received}
        assert len(received) == len(told) == 2
        assert "store, Monday 29 April 2024: " in told["meritcast: plans"]
        assert "are likely from" in told["meritcast: prices"]
        (project.folder / "small.yaml").write_text("timezone: [")
        for _ in range(2):
            log += project.run("scan")[1]
        assert [body["type"] for body in received[2:]] == ["warning"]
    stored = {name for name, data in project.files("**/*").items() if b"s3cretpath" in data}
    assert [*map(str, stored)] == [".env"] and "s3cretpath" not in log


@pytest.mark.parametrize(
    "entry", ["{uri: 'json://s3cret'}", "json://s3cret", "'x://a:s3cret@{env:B}'"]
)
def test_a_typed_address_is_refused_and_not_repeated(project, entry):
    project.edit("params.yaml", "assets:", f"notify: [{entry}]\nassets:")
    status, text = project.run("scan")
    assert status == 2 and "notify" in text and "s3cret" not in text
    assert "{env:NAME}" in text or "uri" in entry


def test_no_version_keeps_an_address_that_stands_in_a_comment():
    text = "notify:\n- url: mailto://a:b@c?to=d,e\n- {url: 'x://y z'}\ncluster: tcp://s:1"
    assert (
        without_addresses(text) == "notify:\n- url: hidden\n- {url: 'hidden'}\ncluster: tcp://s:1"
    )


def test_an_event_is_news_again_only_if_it_changes_much():
    def event(hours, chance=0.6):
        return Event(
            topic="prices", name="", text="", parts=[*hours], chance=chance, is_news=bool(hours)
        )

    assert not event("abcd", 0.7).differs_much(event("abc"))
    assert event("cdef").differs_much(event("abc"))
    assert event("abc", 0.9).differs_much(event("abc"))
    assert event("", 0.1).differs_much(event("abc"))


def test_a_budget_can_be_issued_on_a_months_last_day(long_market_file, cli, tmp_path):
    (tmp_path / "a.yaml").write_text("load: {power_mw: 2}")
    words = ["--months", 1, "--market", long_market_file, "--issued", "2024-02-29"]
    status, out, error = cli("budget", "a.yaml", *words)
    assert status == 0, error
    (month,) = pd.read_csv(io.StringIO(out)).itertuples()
    assert month.q05 < month.cost < month.q95 < 1.1 * month.q05
