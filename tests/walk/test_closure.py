"""Which code and which settings a fit depends on."""

import re

import pytest

from meritcast.common.code import PACKAGE, closure
from meritcast.forecasting.catalog import model_origins
from meritcast.products import product_class, product_names

AFTER_THE_FIT = re.compile(
    r"decisions/.*|(forecasting|products/\w+)/(charts?|outlook|presentation|scoring|prices)\.py"
)
STEPS = ("features", "fit", "trial", "tune", "backtest", "train", "follow")


@pytest.mark.parametrize("product", product_names())
def test_no_fit_depends_on_a_chart_a_score_or_a_plan(product):
    kind = product_class(product)
    walk = ["meritcast.walk.walker", "meritcast.walk.forecaster"]
    files, _ = closure([*walk, kind.__module__, *model_origins(kind).values()])
    names = [file.relative_to(PACKAGE).as_posix() for file in files]
    assert f"products/{product}/product.py" in names
    assert not [name for name in names if AFTER_THE_FIT.fullmatch(name)]


@pytest.mark.parametrize(
    ("product", "change", "steps"),
    [
        ("day_ahead", {"quantiles": [0.1, 0.9]}, {"backtest", "train"}),
        ("day_ahead", {"tuning": {"trials": 99}}, {"tune"}),
        ("day_ahead", {"battery": {"power_mw": 3}}, {"backtest"}),
        ("day_ahead", {"models": ["naive"]}, {"tune", "follow"}),
        ("mid_term", {"tuning": {"trials": 99}}, {"tune"}),
        ("mid_term", {"calibration_days": 99}, {"tune", "backtest", "train", "follow"}),
        ("mid_term", {"inputs": "given"}, {"trial", "tune", "backtest", "train"}),
        ("hour_ahead", {"loss": "rmse"}, {"fit", "tune", "backtest", "train"}),
        ("week_ahead", {"days": 3}, set(STEPS)),
    ],
)
def test_a_setting_changes_only_the_steps_that_read_it(product, change, steps):
    section = product_class(product).Params
    before, after = section(), section(**change)
    assert {step for step in STEPS if before.read_by(step) != after.read_by(step)} == steps
