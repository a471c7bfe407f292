"""A real Dask scheduler and workers, PostgreSQL and an MLflow server, none sharing a folder."""

import io
import json
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import mlflow
import pandas as pd
import psycopg
import pytest
from distributed import Client

from tests.projects import NAME, PARAMS, STAGES, Project
from tests.services import LOOPBACK, OFFLINE, PATH, free_port, postgres, running, wait_for
from tests.support import code_blocks

pytestmark = pytest.mark.xdist_group("cluster")
TRIALS = 6
LONGER = PARAMS.replace("trials: 2", f"trials: {TRIALS}").replace("[lightgbm]", "[lightgbm, ridge]")
TRACKING_PASSWORD = "not/for-logs-4711"
RANKING = "outputs/tuning/small/day_ahead.json"


@pytest.fixture
def services(tmp_path):
    dask, tracking, own = free_port(), free_port(), tmp_path / "server"
    quiet = f"--host {LOOPBACK} --no-dashboard --dashboard-address {LOOPBACK}:0"
    small = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "PATH": PATH, **OFFLINE}
    own.mkdir()
    with ExitStack() as stack:
        enter = stack.enter_context
        database = enter(postgres())
        words = f"mlflow server -h {LOOPBACK} -p {tracking} -w 1"
        server = enter(running(words, small, cwd=own))
        scheduler = enter(running(f"dask scheduler --port {dask} {quiet}"))
        words = f"dask worker tcp://{LOOPBACK}:{dask} --nthreads 1 --no-nanny {quiet}"
        workers = [enter(running(words)) for _ in range(2)]
        wait_for(dask, scheduler)
        client = enter(Client(f"tcp://{LOOPBACK}:{dask}", set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        wait_for(tracking, server)
        yield client, workers, database, f"http://{LOOPBACK}:{tracking}"


def with_own_model(project):
    (folder := project.folder / "models/day_ahead").mkdir(parents=True)
    (folder / "ridge.py").write_text(code_blocks("own-models.md", "python")[1])
    return project


def stored_trials(address, password):
    query = "SELECT count(*) FROM trials JOIN studies USING (study_id) WHERE study_name LIKE %s"
    with (
        suppress(psycopg.errors.UndefinedTable),
        psycopg.connect(f"postgresql://optuna@{address}/postgres", password=password) as database,
    ):
        return database.execute(query, ["%lightgbm%"]).fetchone()[0]
    return 0


def test_a_cluster_that_loses_a_worker_gives_what_one_machine_gives(services, tmp_path):
    client, workers, (address, password), tracking = services
    project = Project.new(tmp_path / "project", f"{LONGER}cluster: {client.scheduler.address}\n")
    with_own_model(project).env = {
        "MERITCAST_OPTUNA_STORAGE": f"postgresql+psycopg://optuna:{password}@{address}/postgres",
        "MLFLOW_TRACKING_URI": tracking,
        "MLFLOW_TRACKING_USERNAME": "trader",
        "MLFLOW_TRACKING_PASSWORD": TRACKING_PASSWORD,
    }
    run = project.start(*project.commands())
    for _ in range(3000):
        if stored_trials(address, password) or not run.process.is_alive():
            break
        time.sleep(0.05)
    workers[0].kill()
    assert 0 < stored_trials(address, password) < TRIALS, run.wait()
    status, text = run.wait()
    assert (status, "meritcast:" in text) == (0, False), text
    assert stored_trials(address, password) == TRIALS
    (survivor,) = client.run(lambda dask_worker: dask_worker.state.executed_count).values()
    assert survivor > TRIALS
    assert not [name for name in ("studies", "mlflow.db") if (project.folder / name).exists()]

    alone = with_own_model(Project.new(tmp_path / "alone", LONGER)).ran(*STAGES[:-2])
    assert json.loads(project.read(RANKING)) == json.loads(alone.read(RANKING))
    for pair in ((project.latest, alone.latest), (project.forecast(), alone.forecast())):
        pd.testing.assert_frame_equal(*(pd.read_csv(io.StringIO(t)) for t in pair), rtol=1e-6)
    assert mlflow.MlflowClient(tracking, tracking).get_model_version_by_alias(NAME, "champion")

    project.env["MERITCAST_OPTUNA_STORAGE"] = f"postgresql+psycopg://nobody:{password}@{address}/x"
    (project.folder / RANKING).unlink()
    status, refusal = project.run("tune", "summary")
    assert (status, "MERITCAST_OPTUNA_STORAGE failed" in refusal) == (2, True), refusal
    stored = [file.read_bytes() for file in filter(Path.is_file, tmp_path.rglob("*"))]
    for secret in (password, TRACKING_PASSWORD):  # the server's runs and artifacts included
        assert not any(secret.encode() in data for data in [*stored, (text + refusal).encode()])


def test_a_password_in_the_address_of_a_dead_server_is_not_shown(tmp_path):
    project = Project.new(tmp_path)
    project.env["MLFLOW_TRACKING_URI"] = f"http://me:{TRACKING_PASSWORD}@{LOOPBACK}:{free_port()}"
    project.env["MLFLOW_HTTP_REQUEST_MAX_RETRIES"] = "0"
    status, text = project.cli("status")
    assert (status, "The MLflow store at" in text, TRACKING_PASSWORD in text) == (2, True, False)
