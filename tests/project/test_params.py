from pathlib import Path

import pytest

from meritcast.cli.output import overrides
from meritcast.common.errors import InputError
from meritcast.project.params import load_params
from tests.support import ROOT


def test_params_yaml_shows_the_defaults_of_the_schema():
    shipped = load_params(ROOT, {"effort": "standard"}).model_dump()
    absent = load_params(Path()).model_dump()
    differing = {key for key in shipped if shipped[key] != absent[key]}
    assert differing == {"markets", "products", "assets"}
    assert (load_params(ROOT).effort, absent["effort"]) == ("quick", "standard")
    assert (absent["late_inputs"], absent["keep_days"]) == ("reduce", None)


def test_overrides_are_yaml_and_keep_their_neighbours():
    Path("params.yaml").write_text("day_ahead:\n  tuning: {folds: 5}\n")
    section = load_params(
        overrides=overrides(["day_ahead.tuning.trials=9", "day_ahead.quantiles=[.9, 1e-1]"])
    ).day_ahead
    assert (section.tuning.folds, section.tuning.trials, section.quantiles) == (5, 9, (0.1, 0.9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nday_ahaed: {}", r"params.yaml, line 2: day_ahaed.*Did you mean 'day_ahead'"),
        ("day_ahead:\n  tuning:\n    trails: 3", r"line 3: day_ahead.tuning.trails.*'trials'"),
        ("day_ahead:\n  models: [naive, lightgmb]", r"line 2.*Did you mean 'lightgbm'"),
        ("day_ahead:\n  settings:\n    lightgbm: {num_leafs: 3}", r"line 3.*'num_leaves'"),
        ("day_ahead:\n  settings:\n    lightgbm: {trees: 0}", r"lightgbm.trees: should be greater"),
        ("day_ahead:\n  quantiles: [5, 95]", r"between 0 and 1"),
        ("products: [dayahead]", r"Did you mean 'day_ahead'"),
        ("markets: {a/b: x.yaml}", r"name a market"),
        ("seed: [1\n", r"line \d: not valid YAML"),
    ],
)
def test_bad_params_name_the_line_and_the_remedy(text, message):
    Path("params.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_params()
