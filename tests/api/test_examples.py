"""The examples in the docstrings of the public names run as they are written."""

import inspect
import re
import shutil
import sys
import textwrap
from operator import attrgetter

import pytest

import meritcast

# In this order, each example finds the variables that the earlier ones have made.
IN_ORDER = [
    "InputError",
    "fetch",
    "ingest",
    "backtest",
    "compare",
    "train",
    "Forecaster.predict",
    "Forecaster.save",
    "load",
    "build_features",
    "tune",
    "evaluate",
    "train_best",
    "Project",
    "Project.forecast",
    "Project.status",
    "plan",
    "orders",
    "size",
    "stage",
    "run_step",
]


def example_of(name):
    """Return the code under ``Example::`` in the docstring of a public name."""
    text = inspect.getdoc(attrgetter(name)(meritcast))
    found = re.search(r"^Example::\n\n((?:    .*\n|\n)+)", text + "\n", re.MULTILINE)
    assert found, f"{name} has no example"
    return textwrap.dedent(found[1])


def run_examples():
    sys.argv[:] = ["script.py", "small", "day_ahead"]  # `stage` reads the command line.
    variables = {"meritcast": meritcast}
    for name in IN_ORDER:
        code = example_of(name).replace('"demo"', '"small"')
        exec(compile(code, f"the example of {name}", "exec"), variables)


@pytest.mark.xdist_group("operation")
def test_the_examples_run_in_a_project(project):
    for folder in ("markets", "assets"):
        (project.folder / folder).mkdir()
    shutil.copy(project.folder / "small.yaml", project.folder / "markets/demo.yaml")
    (project.folder / "assets/battery.yaml").write_text("battery: {power_mw: 10, capacity_mwh: 20}")
    status, text = project.start(run_examples).wait()
    assert status == 0, text


def test_the_example_of_a_budget_runs(long_market_file, tmp_path):
    (tmp_path / "assets").mkdir()
    (tmp_path / "assets/factory.yaml").write_text("flexible: {power_mw: 1, hours: 28}")
    variables = {"meritcast": meritcast, "market": meritcast.read(long_market_file)}
    with pytest.warns(UserWarning, match="without a plan"):
        exec(example_of("budget"), variables)
    assert len(variables["costs"]) == 2
