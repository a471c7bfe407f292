"""Every product through a day of operation, and through the server's own handler."""

import io
import json
import os
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
from mlflow.pyfunc import scoring_server

from meritcast.cli.main import main
from meritcast.products import product_names
from meritcast.registry.request_limits import MOST_BYTES
from meritcast.report.bulletin import Bulletin

pytestmark = pytest.mark.xdist_group("all products")


@pytest.fixture
def project(all_products):
    return all_products


@pytest.mark.parametrize("product", product_names())
def test_a_baseline_that_is_champion_has_no_skill_over_itself(project, product):
    health = Bulletin.load(project.folder / "reports/small.bulletin.json").of(product)
    assert (health.source, health.version) == ("champion", "1" if product == "mid_term" else "2")
    assert (health.skill.loss == pytest.approx(health.skill.baseline)) == (health.model != "recent")
    assert "2024-04-26" in health.skill.daily
    assert (health.skill.width is None) == (product == "price_class")


def serve(product):
    """Answer good and bad requests as the server does, and write down the replies."""
    with redirect_stdout(body := io.StringIO()):
        main(["request", "small", "--product", product])
    main(["forecast", "small", "--product", product, "--out", "expected.csv"])
    os.environ[scoring_server._SERVER_MODEL_PATH] = uri = f"models:/small-{product}@champion"
    model, asked = mlflow.pyfunc.load_model(uri), json.loads(body.getvalue())
    table = pd.DataFrame(**asked["dataframe_split"])
    bad = [table.tail(30), table.assign(price="dear"), table.assign(time="noon"), table[:0]]
    bodies = [
        body.getvalue(),
        "",
        "[]",
        "{",
        '{"dataframe_split": 3}',
        '{"inputs": [[1]]}',
        "[" * 9999,
    ]
    bodies += [
        json.dumps(asked | {"params": params}) for params in ({"issued": "soon"}, {"isued": ""}, 7)
    ]
    requests = [(each.to_csv(index=False), "text/csv") for each in (table, *bad)]
    requests += [(text, "application/json") for text in bodies]
    requests += [("{}", None), (" " * (MOST_BYTES + 1), "text/csv")]
    schema = model.metadata.get_input_schema()
    replies = [scoring_server.invocations(t.encode(), kind, model, schema) for t, kind in requests]
    Path("replies.json").write_text(json.dumps(replies))


@pytest.mark.parametrize("product", product_names())
def test_json_and_csv_get_the_forecast_and_bad_requests_a_short_refusal(project, product):
    status, text = project.start(partial(serve, product)).wait()
    assert status == 0, text
    replies = json.loads(project.read("replies.json"))
    assert [status for _, status, _ in replies] == [200, *[400] * 4, 200, *[400] * 9, 415, 413]
    expected = pd.read_csv(project.folder / "expected.csv")
    for text, status, _ in replies:
        if status == 200:
            reply = pd.DataFrame(json.loads(text)["predictions"])
            assert list(reply["time"]) == list(expected["time"])
            numbers = expected.select_dtypes("number")
            np.testing.assert_allclose(reply[numbers.columns], numbers, atol=1e-6)
        else:
            assert len(text) < 1000
            assert "Traceback" not in text


def test_the_command_meets_quotes_and_says_which_came_too_late(project, tmp_path):
    (file := tmp_path / "quotes.csv").write_text(
        "period,base,published\n2024-04,77,2024-04-21\n2024-04,99,2024-04-24\n"
    )
    asked = ("small", "--product", "mid_term", "--quotes", file)
    text = project.cli("forecast", *asked, "--output", "monthly")[1]
    assert "are not used: 1 of 2" in text
    assert pd.read_csv(io.StringIO(text[text.index("time,") :]))["base"][0] == pytest.approx(77)
    assert "2024-04,99.0,2024-04-24T23:59:59" in project.cli("request", *asked)[1]
