"""The real `meritcast serve`, on loopback."""

import base64
import gzip
import io
import json
import re
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from prometheus_client.parser import text_string_to_metric_families

from meritcast.common.errors import InputError
from meritcast.market.table import MarketData
from meritcast.products import product_names
from meritcast.project.paths import ProjectPaths
from meritcast.server.access import require_safe_token
from meritcast.server.files import Files
from tests.projects import DAILY
from tests.services import serving
from tests.support import ROOT

pytestmark = pytest.mark.xdist_group("all products")
DAY = "/forecasts/small/day_ahead"


@pytest.fixture(scope="module")
def get(all_products):
    with serving(all_products) as get:
        yield get


@pytest.mark.parametrize("product", product_names())
def test_each_product_is_its_issued_file(get, all_products, product):
    text = all_products.read(f"forecasts/small/{product}/latest.csv")
    assert get(f"/forecasts/small/{product}?format=csv").text == text
    answer, table = (
        json.loads(get(f"/forecasts/small/{product}").text),
        pd.read_csv(io.StringIO(text)),
    )
    pd.testing.assert_frame_equal(pd.DataFrame(answer.pop("forecasts")), table)
    about = {"issued": table["issued"][0], "source": "champion", "currency": "EUR", "unit": "MWh"}
    assert about.items() < answer.items()
    assert answer["model"]
    assert answer["version"] in ("1", "2")


@pytest.mark.parametrize("product", ["day_ahead", "week_ahead", "hour_ahead", "mid_term"])
def test_a_tariff_is_published_prices_and_then_forecasts_per_kwh(get, all_products, product):
    slots = pd.DataFrame(json.loads(get(f"/forecasts/small/{product}?format=evcc").text))
    assert list(slots) == ["start", "end", "value"]
    starts, ends = (pd.to_datetime(slots[name], utc=True) for name in ("start", "end"))
    assert list(starts[1:]) == list(ends[:-1])
    prices = MarketData.load(all_products.folder / "outputs/tables/small.parquet").table["price"]
    issued = pd.read_csv(all_products.folder / f"forecasts/small/{product}/latest.csv")
    due = prices.dropna().combine_first(issued.set_index(pd.to_datetime(issued["time"]))["mean"])
    np.testing.assert_allclose(slots["value"], due[starts] / 1000, atol=1e-9)
    assert starts.iloc[-1] == pd.Timestamp(issued["time"].iloc[-1])

    body = json.loads(get(f"/forecasts/small/{product}?format=emhass").text)
    costs = dict(zip(map(str, starts), slots["value"], strict=True))
    assert body == {"load_cost_forecast": costs, "prod_price_forecast": costs}


def test_the_pages_and_the_status(get, all_products):
    assert 'href="reports/small.html"' in get("/").text
    assert (
        json.loads(get("/", accept="application/json").text)["markets"]["small"] == product_names()
    )
    assert get("/reports/index.html").text == all_products.read("reports/index.html")
    for path in ("/reports/small", "/reports/small.html"):
        assert get(path).text == all_products.read("reports/small.html")
    status = json.loads(get("/status").text)
    assert ([row["product"] for row in status["status"]], status["alerts"]) == (product_names(), [])


def test_the_manuals_addresses_answer(get):
    manual = (ROOT / "docs/serving.md").read_text()
    paths = re.findall(r":8000/forecasts/\w+/([\w?=]+)", manual)
    assert len(paths) >= 4
    assert {get(f"/forecasts/small/{path}").status for path in paths} == {200}


@pytest.mark.parametrize(
    ("path", "status", "message"),
    [
        ("/forecasts/smal/day_ahead", 404, "Did you mean 'small'"),
        ("/forecasts/small/dayahead", 404, "Did you mean 'day_ahead'"),
        (f"{DAY}?format=emhass&fee=1&fee=2", 400, "more than once"),
        (f"{DAY}?format=xml", 400, "Choose from: json"),
        ("/forecasts/small/price_class?format=evcc", 400, "no price per interval"),
        *(
            (path, 404, "There is no")
            for path in (
                *("/params.yaml", "/docs", "/reports/../params.yaml", "/reports/..%2Fparams.yaml"),
                *(
                    "/forecasts/../..",
                    "/forecasts/small/..",
                    "/forecasts/small/%00",
                    "/reports/%00",
                ),
                f"/forecasts/small/{'a' * 999}",
            )
        ),
    ],
)
def test_all_else_is_refused(get, path, status, message):
    reply = get(path)
    assert (reply.status, message in reply.text) == (status, True), reply.text
    assert get(DAY, "POST").status == 405


@pytest.mark.parametrize(
    ("token", "host"),
    [("", "0.0.0.0"), ("", ""), ("short", "::"), ("", "my-host"), ("choose-a-long-one", "::1")],
)
def test_a_missing_short_or_sample_token_is_refused(token, host):
    with pytest.raises(InputError, match="openssl rand"):
        require_safe_token(token, host)


def test_a_token_guards_all_but_health(all_products):
    with serving(all_products, MERITCAST_TOKEN="s3cret") as get:
        assert get("/health").status == 200
        for path in ("/", DAY, "/reports/small", "/status"):
            given = ("", "Bearer other", "Bearer \xe9", "Basic s3cret", "Bearer s3cret")
            assert [get(path, authorization=each).status for each in given] == [401] * 4 + [200]


def test_a_browser_gets_in_with_a_password_and_is_given_pages(all_products):
    with serving(all_products, MERITCAST_TOKEN="s3cret") as get:
        assert get("/", accept="text/html").headers["WWW-Authenticate"].startswith("Basic")
        basic = {"authorization": f"Basic {base64.b64encode(b'any:s3cret').decode()}"}
        page = get("/reports/small", accept_encoding="gzip, br", **basic)
        assert gzip.decompress(page.body).decode() == all_products.read("reports/small.html")
        assert len(page.body) < 2e6
        missing = get("/reports/<b>", accept="text/html", **basic)
        assert (missing.status, "<h1>Not Found" in missing.text) == (404, True)
        assert "<b>" not in missing.text
        assert (get("/ready").status, get("/metrics").status) == (200, 401)


def test_the_metrics_and_the_commands_json_are_the_status(get, all_products):
    status = json.loads(get("/status").text)
    assert json.loads(all_products.cli("status", "--json")[1]) == status
    families = {f.name: f.samples for f in text_string_to_metric_families(get("/metrics").text)}
    assert not [name for name in families if name.endswith(("_days", "_hours", "_percent"))]
    ratios = [sample.value for sample in families["meritcast_live_coverage_ratio"]]
    shares = [row["coverage"] / 100 for row in status["status"] if row["coverage"] is not None]
    assert ratios == pytest.approx(shares)
    losses = {sample.labels["product"]: sample.value for sample in families["meritcast_live_loss"]}
    assert losses and losses == {r["product"]: r["loss"] for r in status["status"] if r["loss"]}


def test_emhass_gets_fees_and_export_prices(get):
    bare = json.loads(get(f"{DAY}?format=emhass").text)["load_cost_forecast"]
    body = json.loads(get(f"{DAY}?format=emhass&fee=0.1&tax=0.2&export_fee=0.01").text)
    assert body["load_cost_forecast"] == pytest.approx(
        {t: (p + 0.1) * 1.2 for t, p in bare.items()}
    )
    assert body["prod_price_forecast"] == pytest.approx({t: p - 0.01 for t, p in bare.items()})
    for wrong in ("format=emhass&tax=19", "format=emhass&fee=nan", "fee=1", "format=emhass&fees=1"):
        assert get(f"{DAY}?{wrong}").status == 400


def test_it_follows_a_run_with_whole_answers_and_new_etags(project):
    def poll():
        seen = set()
        while run.process.is_alive():
            replies = [get(path) for path in (DAY, f"{DAY}?format=evcc", "/status")]
            for reply in replies:
                assert reply.status == 200 and json.loads(reply.text), reply.text
            assert get("/reports/small").text.endswith("</html>")
            seen.add(replies[0].text)
            time.sleep(0.02)
        return seen

    with serving(project) as get, ThreadPoolExecutor(1) as client:
        before = get(DAY)
        etag = before.headers["ETag"]
        assert get(DAY, if_none_match=etag).status == 304
        run = project.reach("2024-04-26").start(*project.commands(*DAILY, "report"))
        seen = client.submit(poll).result()
        after = get(DAY, if_none_match=etag)
        assert (run.wait()[0], after.status) == (0, 200)
        assert json.loads(after.text)["issued"].startswith("2024-04-26")
        assert seen <= {before.text, after.text}

        (report := project.folder / "reports/small.html").unlink()
        (project.folder / "private.html").write_text("<html>private</html>")
        report.symlink_to("../private.html")
        assert get("/reports/small").status == 404


def test_a_forecast_that_is_replaced_while_it_is_read_is_not_called_damaged(all_products):
    paths = ProjectPaths(all_products.folder).of("small", "day_ahead")
    texts = [file.read_bytes() for file in sorted(paths.forecasts.glob("*/forecast.csv"))]
    assert len(set(texts)) == 2

    class DuringARun(Files):
        def read(self, file):
            return texts.pop(0) if file == paths.latest else super().read(file)

    issue = next(DuringARun(ProjectPaths(all_products.folder)).issues("small", "day_ahead"))
    assert issue.about.issued == issue.rows[0]["issued"]
    assert issue.about.issued.startswith("2024-04-25")


def test_it_says_what_stops_it(get, all_products, cli):
    assert "Go to a project" in cli("serve")[2]
    status, text = all_products.cli("serve", "--port", get.port)
    assert (status, "Choose another --host or --port" in text) == (2, True)
