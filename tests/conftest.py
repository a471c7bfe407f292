import pytest

from meritcast.cli.main import main
from meritcast.sources.assemble import read_market
from tests.projects import OUTSIDE_SETTINGS, Project
from tests.support import simulated_file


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
def first_run(tmp_path_factory):
    """A small project after its first run. Tests work on copies."""
    return Project.new(tmp_path_factory.mktemp("first-run")).ran()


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
