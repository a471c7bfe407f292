import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from meritcast.sources.assemble import read_market

NAIVE = ("--product", "day_ahead", "--model", "naive")
DAYS = ("--start", "2024-01-10", "--end", "2024-01-11")


def test_help_imports_no_heavy_library():
    code = "import sys, meritcast.cli.main; print({'numpy', 'pydantic'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_what_read_writes_reads_back(cli, market_file, market):
    status, _, error = cli("read", market_file, "--out", "table.csv")
    assert (status, error) == (0, "This market is simulated.\n")
    Path("m.yaml").write_text(
        "timezone: Europe/Amsterdam\nsources: [{files: table.csv, columns: {price: price}}]"
    )
    prices = read_market(Path("m.yaml")).table["price"]
    pd.testing.assert_series_equal(prices, market.table["price"].dropna(), check_freq=False)


def test_backtest_prints_the_table_and_its_scores(cli, market_file):
    status, out, error = cli(
        "backtest", market_file, *NAIVE, *DAYS, "--set", "day_ahead.quantiles=[0.025, 0.5]"
    )
    header, first, *rest = out.splitlines()
    assert (status, header, len(rest)) == (
        0,
        "time,forecast,q2.5,q50,mean,p0,p1,p2,issued,actual",
        47,
    )
    assert first.split(",")[::8] == ["2024-01-10T00:00:00+01:00", "2024-01-09T11:00:00+01:00"]
    assert "(simulated)" in error
    assert "rMAE 1.000" in error


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--product", "dayahead", *DAYS), "Did you mean 'day_ahead'?"),
        (("--product", "day_ahead", "--model", "naiv", *DAYS), "Did you mean 'naive'?"),
        ((*NAIVE, *DAYS, "--set", "day_ahead.quantile=[0.5]"), "Did you mean 'quantiles'?"),
        ((*NAIVE, *DAYS, "--set", "seed"), "KEY=VALUE"),
        (
            (*NAIVE, "--start", "2023-08-20", "--end", "2023-09-30"),
            "before 2023-08-20, and 5 were found",
        ),
        ((*NAIVE, "--start", "2020-01-01", "--end", "2020-01-02"), "and 0 were found"),
        ((*NAIVE, "--start", "2024-04-01", "--end", "2024-05-01"), "a forecast of 2024-04-06"),
        ((*NAIVE, "--start", "2024-02-02", "--end", "2024-02-01"), "before --start"),
        ((*NAIVE, "--start", "01/02/2024", "--end", "2024-02-01"), "no date like"),
        ((*NAIVE, *DAYS, "--model", "lear"), "--model is given twice"),
        (NAIVE, "required: --start"),
    ],
)
def test_bad_input_gets_one_message_and_spares_the_output(cli, market_file, words, message):
    Path("out.csv").write_text("earlier")
    status, out, error = cli("backtest", market_file, *words, "--out", "out.csv")
    assert (status, out, len(error.splitlines())) == (2, "", 1)
    assert message in error
    assert Path("out.csv").read_text() == "earlier"


def test_forecast_outside_a_project_says_what_to_do(cli):
    status, _, error = cli("forecast", "demo", "--product", "day_ahead")
    assert (status, list(Path().iterdir())) == (2, [])
    assert "dvc repro" in error


def test_init_never_overwrites(cli):
    Path("mine").mkdir()
    Path("mine/.gitignore").write_text("secret.txt")
    assert cli("init", "mine")[0] == 0
    ignored = Path("mine/.gitignore").read_text()
    assert ignored.startswith("secret.txt\n")
    assert "/ledger" not in ignored
    Path("mine/params.yaml").write_text("seed: 5")
    assert cli("init", "mine")[0] == 2
    assert Path("mine/params.yaml").read_text() == "seed: 5"
