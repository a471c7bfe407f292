import contextlib
import json

import pytest

from meritcast.cli.main import main
from meritcast.products import product_names
from meritcast.sources.assemble import read_market
from tests.live import mornings, values  # noqa: F401
from tests.pretrained import tiny_weights
from tests.projects import DAILY, OUTSIDE_SETTINGS, Project
from tests.support import simulated_file


@pytest.fixture(autouse=True, scope="session")
def _empty_folder(tmp_path_factory):
    """Keep the fixtures that several tests share away from the checkout's params.yaml too."""
    with contextlib.chdir(tmp_path_factory.mktemp("nowhere")):
        yield


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Keep every test away from the checkout's params.yaml and from the user's MLflow."""
    monkeypatch.chdir(tmp_path)
    for name in OUTSIDE_SETTINGS:
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def market_file(tmp_path_factory):
    """A simulated market that spans both clock changes."""
    return simulated_file(tmp_path_factory.mktemp("market"), "2023-08-15", "2024-04-05")


@pytest.fixture(scope="session")
def market(market_file):
    return read_market(market_file)


@pytest.fixture(scope="session")
def long_market_file(tmp_path_factory):
    """The same with a year more, for forecasts of months."""
    return simulated_file(tmp_path_factory.mktemp("market"), "2022-08-01", "2024-04-05")


@pytest.fixture(scope="session")
def long_market(long_market_file):
    return read_market(long_market_file)


@pytest.fixture(scope="session")
def weights(tmp_path_factory):
    return tiny_weights(tmp_path_factory.mktemp("weights"))


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    """A small project after its first run. Tests work on copies."""
    return Project.new(tmp_path_factory.mktemp("first-run")).ran()


@pytest.fixture(scope="session")
def all_products(tmp_path_factory):
    """A project with every product's baseline, on its second day. Its tests share a group."""
    small = {"models": [], "calibration_days": 7, "holdout_days": 3}
    monthly = small | {"holdout_days": 28, "tuning": {"folds": 1, "fold_days": 28}}
    params = {"markets": {"small": "small.yaml"}, "products": product_names(), "jobs": 1}
    params["effort"] = "quick"
    params |= dict.fromkeys(product_names(), small)
    params |= {"mid_term": monthly | {"months": 1}, "scenarios": monthly | {"count": 4}}
    made = Project.new(tmp_path_factory.mktemp("all"), json.dumps(params), "2022-11-01").ran()
    simulated_file(made.folder, "2022-11-01", "2024-04-26")
    return made.ran(*DAILY, "report", "summary")


@pytest.fixture
def project(first_run, tmp_path):
    return first_run.copy(tmp_path / "project")


@pytest.fixture
def cli(capsys):
    """Run the command in this process, and return its status, output and error text."""

    def run(*words):
        capsys.readouterr()
        status = main([str(word) for word in words])
        return (status, *capsys.readouterr())

    return run
