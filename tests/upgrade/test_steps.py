"""The upgrade's steps on files as users have edited them."""

import json
from pathlib import Path

import pytest
from dotenv import dotenv_values

from meritcast.common.yaml import parse_yaml
from meritcast.project.shipped import shipped_files
from meritcast.upgrade.pipeline import with_shipped_stages
from meritcast.upgrade.yaml_text import with_value, without_key

OLD_PIPELINE = """\
# Ask Operations before changing this.
stages:
  download:
    cmd: ./download.sh  # theirs
    outs: [data/prices.csv]

  scan:
    cmd: meritcast stage scan
    deps: [data/prices.csv]  # so that it waits
    outs:
      - outputs/stamps: &kept {persist: true}

  features:
    matrix: &each {market: "${markets}", product: "${products}"}
    cmd: meritcast stage features ${item.market} ${item.product}

  # Sends each forecast on.
  send:
    matrix: *each
    cmd: ./send.sh ${item.market} *.csv

  summary:
    cmd: meritcast stage summary
plots: [mine.csv]
"""
OLD_SCRIPT = """\
import meritcast

with meritcast.stage("tune") as stage:
    print("mine")  # an edit
    stage.save(meritcast.tune(stage.load("features")))
"""


@pytest.mark.parametrize("as_json", [False, True])
def test_the_users_stages_deps_and_comments_outlast_new_shipped_stages(as_json):
    old, shipped = parse_yaml(OLD_PIPELINE, ""), shipped_files()["dvc.yaml"]
    text = with_shipped_stages(json.dumps(old) if as_json else OLD_PIPELINE, shipped)
    expected = parse_yaml(shipped, "")["stages"]
    expected["scan"]["deps"].insert(0, "data/prices.csv")
    expected |= {name: old["stages"][name] for name in ("download", "send")}
    assert parse_yaml(text, "") == {"stages": expected, "plots": ["mine.csv"]}
    comments = [
        "# Ask Operations",
        "# theirs",
        "# so that it waits",
        "# Sends each forecast on.\n  send:",
    ]
    assert as_json or all(comment in text for comment in comments)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("a:\n  b: [1]  # gone\n  # stays\n  c: 2\n", "a:\n  # stays\n  c: 2\n"),
        ("a:\n  c: 2\n  b:\n    - 1\n# stays\nd: 1", "a:\n  c: 2\n# stays\nd: 1"),
        ("a: {b: 1, c: 2}", "a: {c: 2}"),
        ("a: {c: 2, b: 1}", "a: {c: 2}"),
        ("a: {b: 1}  # stays", "a: {}  # stays"),
        ("a:\n  b: 1\nd: 1", "a:\n  {}\nd: 1"),
    ],
)
def test_a_key_is_removed_and_all_else_stays(before, after):
    assert without_key(before, ("a", "b")) == after


@pytest.mark.parametrize(
    "before", ["a:\n  c: 2  # stays", "a: {c: 2}", "a:\n  b: 0\n  c: 2", "a:\n  b:\n  c: 2\n"]
)
def test_a_key_is_set(before):
    assert parse_yaml(with_value(before, ("a", "b"), "x"), "") == {"a": {"b": "x", "c": 2}}


@pytest.fixture
def older(cli, monkeypatch):
    """A project that has never run, with the settings of an earlier release."""
    cli("init", ".")
    Path("meritcast.json").unlink()
    Path(".gitignore").write_text("/outputs/\nmine")
    Path("pipelines/05_tune.py").write_text(OLD_SCRIPT)
    Path("params.yaml").write_text(
        "markets:\n"
        "  one: markets/demo.yaml\n"
        "  two: {file: markets/demo.yaml, day_ahead: {columns: [mean]}}\n"
        "products: [day_ahead]  # mine\n"
        "assets: {battery: assets/battery.yaml}\n"
        "notify: ['ntfy://s3cret$x', {url: 'mailto://me:pa55@{env:HOST}', about: [faults]}]\n"
        "mid_term:\n  inputs: given\n  columns: []\n"
    )


def test_settings_and_scripts_are_brought_up_to_date(older, cli):
    assert "meritcast upgrade" in cli("status")[2]
    status, said, error = cli("upgrade")
    assert status == 0 and "s3cret" not in said + error, error
    text = Path("params.yaml").read_text()
    params = parse_yaml(text, "")
    assert (params["markets"]["two"]["day_ahead"], params["mid_term"]) == ({}, {})
    assert "# mine" in text and params["effort"] == "quick"
    assert params["notify"][0] == "{env:NOTIFY_1}"
    assert params["notify"][1]["url"] == "mailto://me:{env:NOTIFY_2}@{env:HOST}"
    assert dotenv_values(".env") == {"NOTIFY_1": "ntfy://s3cret$x", "NOTIFY_2": "pa55"}
    assert Path(".env").stat().st_mode & 0o077 == 0
    assert {"mine", "/.env"} < set(Path(".gitignore").read_text().splitlines())
    assert parse_yaml(Path("assets/battery.yaml").read_text(), "")["market"] == "one"
    script = Path("pipelines/05_tune.py").read_text()
    assert 'def tune_step(stage):\n    print("mine")  # an edit' in script
    assert script.endswith('meritcast.run_step("tune", tune_step)\n')
    assert "upgrade" not in cli("status")[2]


def test_a_mistake_in_one_file_changes_no_other(older, cli):
    Path("assets/battery.yaml").write_text("battery: [")
    status, _, error = cli("upgrade")
    assert (status, "assets/battery.yaml, line 1" in error) == (2, True)
    assert Path("pipelines/05_tune.py").read_text() == OLD_SCRIPT


def test_a_later_format_is_refused(cli):
    cli("init", ".")
    Path("meritcast.json").write_text('{"format": 99}')
    for command in ("upgrade", "status"):
        status, _, error = cli(command)
        assert (status, "format 99" in error) == (2, True)


def test_an_asset_in_a_market_per_kwh_keeps_its_money_per_mwh(older, cli):
    market = Path("markets/demo.yaml")
    market.write_text(market.read_text() + "unit: kWh\n")
    assert "Set `unit: MWh`" in cli("upgrade")[1]
    assert parse_yaml(Path("assets/battery.yaml").read_text(), "")["unit"] == "MWh"
