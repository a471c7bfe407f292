"""A wheel, installed outside the checkout: the real `dvc repro` and the real server."""

import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pytest

from tests import projects
from tests.services import OFFLINE, PATH, file_server, free_port, running, s3_server, wait_for
from tests.support import ROOT, code_blocks, simulated_file

pytestmark = pytest.mark.xdist_group("end to end")
ALWAYS = {"scan", "publish", "summary"}
PARAMS = f"{projects.PARAMS}  quantiles: [0.05, 0.5, 0.95]\nlate_inputs: refuse\n"


@dataclass
class Project:
    folder: Path
    site: Path
    env: dict
    first_output: str = ""

    def run(self, *words, status=0):
        done = subprocess.run(words, cwd=self.folder, env=self.env, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout if status == 0 else done.stderr

    def stale(self):
        """Return the stages whose own inputs have changed."""
        self.run("python", "pipelines/01_scan.py")
        return {
            name.partition("@")[0] for name in json.loads(self.run("dvc", "status", "--json"))
        } - ALWAYS


@contextmanager
def edited(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))
    try:
        yield
    finally:
        path.write_text(text)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    base = tmp_path_factory.mktemp("installed")
    python = [sys.executable, "-m"]
    subprocess.run(
        [*python, "build", "--no-isolation", "-o", base, ROOT], check=True, capture_output=True
    )
    wheel = next(base.glob("*.whl"))
    subprocess.run(
        [*python, "pip", "install", "-q", "--no-index", "--no-deps", "-t", base / "site", wheel],
        check=True,
    )
    env = {
        k: v for k, v in os.environ.items() if not k.startswith(("PYTHONDONT", "MLFLOW", "DVC_"))
    }
    env |= {"PATH": PATH, "PYTHONPATH": str(base / "site"), **OFFLINE}
    made = Project(base, base / "site", env)
    made.run("meritcast", "init", "project")
    made.folder = base / "project"
    simulated_file(made.folder, "2024-01-01", "2024-04-10")
    (made.folder / "params.yaml").write_text(PARAMS)
    made.first_output = made.run("dvc", "repro")
    return made


@contextmanager
def server(project, model):
    port = free_port()
    words = f"mlflow models serve -m {model} --env-manager local -h 127.0.0.1 -p {port}"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ask(path, body=None, kind="application/json"):
        call = urllib.request.Request(
            f"http://127.0.0.1:{port}/{path}", body and body.encode(), {"Content-Type": kind}
        )
        try:
            with direct.open(call, timeout=30) as reply:
                return reply.status, reply.read().decode()
        except urllib.error.HTTPError as refusal:
            return refusal.code, refusal.read().decode()

    with running(words, project.env, cwd=project.folder) as process:
        wait_for(port, process)
        yield ask


def test_the_run_ends_with_a_leaderboard_and_a_repeat_computes_nothing(project):
    assert re.search(
        r"small \(simulated\).*lightgbm.*champion.*mlflow models serve", project.first_output, re.S
    )
    assert set(re.findall(r"Running stage '(.+)'", project.run("dvc", "repro"))) == ALWAYS
    assert "lightgbm.mae" in project.run("dvc", "metrics", "show", "--md")
    plots = project.run("dvc", "plots", "show", "--json")
    assert ("small-day_ahead.csv" in plots, "small-day_ahead-forecast.png" in plots) == (True, True)


def test_the_server_answers_as_the_command_does(project):
    asked = ("small", "--product", "day_ahead")
    expected = pd.read_csv(io.StringIO(project.run("meritcast", "forecast", *asked)))
    body = project.run("meritcast", "request", *asked)
    table = pd.DataFrame(**json.loads(body)["dataframe_split"])
    assert list(expected["time"].str[:10]) == ["2024-04-11"] * 24
    with server(project, "models:/small-day_ahead@champion") as ask:
        for status, reply in (
            ask("invocations", body),
            ask("invocations", table.to_csv(index=False), "text/csv"),
        ):
            assert status == 200, reply
            pd.testing.assert_frame_equal(pd.DataFrame(json.loads(reply)["predictions"]), expected)
        for spoilt, message in (
            (table.tail(72), "days of prices are needed"),
            (table.drop(columns="wind_forecast"), "wind_forecast"),
            (table.head(-2), "load_forecast for 2024-04-11T22:00"),
            (table.rename(columns={"time": "Time"}), "lacks the column time"),
            (table.assign(price="dear"), "convert"),
            (table.head(-48), "hindsight"),
            (table.assign(price=None), "too little history"),
        ):
            status, reply = ask(
                "invocations", f'{{"dataframe_records": {spoilt.to_json(orient="records")}}}'
            )
            assert (status, message in reply, "Traceback" in reply) == (400, True, False), reply
        status, reply = ask("invocations", table.to_csv(index=False, sep=";"), "text/csv")
        assert (status, "not parted by commas" in reply) == (400, True), reply
        assert ask("invocations", " " * 2**25 + body)[0] == 413


@pytest.mark.parametrize(
    ("file", "old", "new", "stale"),
    [
        ("params.yaml", "[0.05,", "[0.1,", {"backtest", "train"}),
        ("params.yaml", "trials: 2", "trials: 3", {"tune"}),
        ("pipelines/05_tune.py", "\n", "\n\n", {"tune"}),
        ("params.yaml", "seed: 0", "seed: 1", {"tune", "backtest", "train"}),
        ("small.yaml", "seed: 7", "seed: 8", {"fetch", "ingest"}),
        ("../site/meritcast/report/plots.py", "\n", "\nX = 1\n", {"backtest"}),
        ("../site/meritcast/report/plots.py", "\n", "\n# A comment.\n", set()),
        ("../site/meritcast/decisions/parts/battery.py", "\n", "\nX = 1\n", {"backtest"}),
        (
            "../site/meritcast/products/day_ahead/models/naive.py",
            "\n",
            "\nX = 1\n",
            {"tune", "backtest", "train"},
        ),
    ],
)
def test_a_change_touches_only_the_stages_that_depend_on_it(project, file, old, new, stale):
    with edited(project.folder / file, old, new):
        assert project.stale() == stale


def test_a_misspelt_setting_stops_the_run_before_any_result_is_touched(project):
    before = sorted(project.folder.glob("outputs/[!r]*/**/*"))
    with edited(project.folder / "small.yaml", "issue_time", "issue_tme"):
        error = project.run("dvc", "repro", status=255)
    assert "Did you mean 'issue_time'?" in error
    assert "Traceback" not in error
    assert sorted(project.folder.glob("outputs/[!r]*/**/*")) == before
    project.run("python", "pipelines/01_scan.py")


def test_a_failed_stage_keeps_its_last_result_and_is_tried_again(project):
    """This is why outputs persist and `scan` counts retries: DVC takes the stage for done."""
    ranking = project.folder / "outputs/tuning/small/day_ahead.json"
    before = ranking.read_bytes()
    broken = replace(project, env=project.env | {"MERITCAST_OPTUNA_STORAGE": "nowhere://"})
    with edited(project.folder / "params.yaml", "fold_days: 7", "fold_days: 6"):
        broken.run("dvc", "repro", "tune")
        assert ranking.read_bytes() == before
        assert "tune" not in json.loads(project.run("dvc", "status", "--json"))
        assert "tune" in project.stale()
    project.run("dvc", "repro")


def test_a_dvc_experiment_runs_and_promotes_nothing(project):
    project.run("git", "add", ".")
    project.run("git", "-c", "user.name=A", "-c", "user.email=a@example.org", "commit", "-m", "Run")
    before = (project.folder / "ledger/small-day_ahead.json").read_text()
    author = {
        f"GIT_{who}_{key}": "a" for who in ("AUTHOR", "COMMITTER") for key in ("NAME", "EMAIL")
    }
    output = replace(project, env=project.env | author).run(
        "dvc", "exp", "run", "--temp", "-S", "seed=1"
    )
    assert "A DVC experiment promotes nothing." in output
    assert (project.folder / "ledger/small-day_ahead.json").read_text() == before


def test_the_manuals_own_stage_runs(project):
    script, stage = code_blocks("pipeline.md", "python")[-1], code_blocks("pipeline.md", "yaml")[-1]
    (project.folder / "pipelines/cheapest.py").write_text(script)
    with edited(project.folder / "dvc.yaml", "\n  summary:", f"\n{stage}\n  summary:"):
        project.run("dvc", "repro", "--single-item", "cheapest")
    assert len(pd.read_csv(project.folder / "cheapest/small.csv")) == 4
    assert (project.site / "meritcast/py.typed").exists()


def test_push_and_pull_bring_back_the_data(project, tmp_path):
    project.run("dvc", "remote", "add", "--default", "--local", "backup", str(tmp_path))
    project.run("dvc", "push")
    features = project.folder / "outputs/features/small/day_ahead.parquet"
    before = features.read_bytes()
    for name in ("outputs", ".dvc/cache"):
        shutil.rmtree(project.folder / name)
    project.run("dvc", "pull")
    assert features.read_bytes() == before
    assert (project.folder / "outputs/raw/small/0/simulated.csv").exists()


def test_the_manuals_way_to_free_the_cache_loses_nothing(project, tmp_path):
    cache, remote = project.folder / ".dvc/cache", tmp_path / "remote"
    project.run("dvc", "remote", "add", "-df", "--local", "backup", str(remote))
    features = project.folder / "outputs/features/small/day_ahead.parquet"
    before = features.read_bytes()
    earlier_day = Path("files/md5/00", "0" * 30)
    (cache / earlier_day).parent.mkdir(exist_ok=True)
    (cache / earlier_day).write_text("the raw file of an earlier day")
    shutil.copytree(cache / "files", remote / "files")
    project.run("dvc", "gc", "--workspace", "--force")
    assert ((cache / earlier_day).exists(), (remote / earlier_day).exists()) == (False, True)

    for folder in (features.parent, cache):
        shutil.rmtree(folder)
    project.run("dvc", "pull", "features")  # DVC takes the copy for a remote of its own making.
    assert features.read_bytes() == before


def test_a_clone_keeps_downloads_that_have_gone_and_needs_no_original_file(project, tmp_path):
    (site := tmp_path / "site").mkdir()
    (site / "2024.csv").write_text("time,price\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n")
    first, clone = (replace(project, folder=tmp_path / name) for name in ("first", "clone"))
    project.run("meritcast", "init", str(first.folder))
    shutil.copy(site / "2024.csv", first.folder / "markets/load.csv")
    with file_server(site) as address:
        sources = [{"url": f"{address}/2024.csv", "columns": {"price": "price"}}]
        sources += [{"files": "load.csv", "columns": {"load": "price"}}]
        (first.folder / "markets/demo.yaml").write_text(
            json.dumps({"timezone": "UTC", "sources": sources})
        )
        first.run("dvc", "remote", "add", "--default", "backup", str(tmp_path / "remote"))
        first.run("dvc", "repro", "ingest")
        first.run("dvc", "push", "fetch", "ingest")
        first.run("git", "add", "--", ".", ":!markets/load.csv")
        first.run(
            "git", "-c", "user.name=A", "-c", "user.email=a@example.org", "commit", "-m", "Run"
        )
        first.run("git", "clone", ".", str(clone.folder))
        (site / "2024.csv").write_text("time,price\n2024-01-01 02:00,3\n")
        clone.run("dvc", "pull", "fetch")
        clone.run("dvc", "repro", "ingest")
    table = pd.read_parquet(clone.folder / "outputs/tables/demo.parquet")
    assert (list(table["price"]), table["load"].count()) == ([1, 2, 3], 2)


def test_a_killed_daily_run_is_finished_by_the_next_which_tunes_nothing(project):
    simulated_file(project.folder, "2024-01-01", "2024-04-11")
    piped = {"stdout": subprocess.PIPE, "text": True, "cwd": project.folder}
    with running("dvc repro", project.env | {"PYTHONUNBUFFERED": "1"}, **piped) as first:
        assert any("pipelines/08_publish.py" in line for line in first.stdout)
        os.killpg(first.pid, signal.SIGSTOP)
        assert "is busy" in project.run("dvc", "repro", status=255)  # a second run, meanwhile
    ran = re.findall(r"Running stage '(\w+)", project.run("dvc", "repro"))
    assert set(ran) == {*ALWAYS, "report"}
    assert "2024-04-12T00" in (project.folder / "forecasts/small/day_ahead/latest.csv").read_text()


def test_an_issue_waits_for_the_end_of_a_run(project):
    piped = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    piped |= {"cwd": project.folder, "env": project.env | {"PYTHONUNBUFFERED": "1"}}
    with running("dvc repro", **piped) as run:
        assert any("pipelines/08_publish.py" in line for line in run.stdout)
        run.send_signal(signal.SIGSTOP)  # The stage ends, and DVC stands before the next one.
        with running("meritcast issue", **piped) as issue:
            assert "Waiting" in issue.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                issue.wait(5)
            run.send_signal(signal.SIGCONT)
            for process in (run, issue):
                assert (process.stdout.read(), process.wait())[1] == 0


def test_the_record_survives_the_machine_through_s3(project, tmp_path):
    def record(own):
        found = (
            f for name in ("forecasts", "plans", "ledger") for f in own.folder.glob(f"{name}/**/*")
        )
        kept = (f for f in found if f.parent.name[0].isdigit())
        return {f.relative_to(own.folder): f.read_bytes() for f in kept}

    def live(own):
        status = json.loads(own.run("meritcast", "status", "--json"))
        row = status["status"][0]
        return row["days_scored"], row["loss"], status["plans"][0]["money"]

    with s3_server() as (address, key):
        first, clone = (Project(tmp_path / n, project.site, project.env | key) for n in "ab")
        project.run("meritcast", "init", str(first.folder))
        (first.folder / "params.yaml").write_text(PARAMS + "assets: {b: assets/battery.yaml}\n")
        first.run("dvc", "remote", "add", "--default", "backup", "s3://backup/prices")
        first.run("dvc", "remote", "modify", "backup", "endpointurl", address)
        simulated_file(first.folder, "2024-01-01", "2024-04-10")
        first.run("dvc", "repro")
        simulated_file(first.folder, "2024-01-01", "2024-04-11")
        first.run("meritcast", "issue")  # What this and the pin make must travel too.
        first.run("meritcast", "promote", *projects.ASKED, "--version", "1")
        first.run("dvc", "push")
        first.run("git", "add", "--", ".", ":!ledger")  # which travels even so
        first.run("git", "-c", "user.name=A", "-c", "user.email=a@example.org", "commit", "-m", "A")
        first.run("git", "clone", ".", str(clone.folder))
        clone.run("dvc", "pull")
    before = record(first)
    for own in (first, clone):
        simulated_file(own.folder, "2024-01-01", "2024-04-12")
        ran = re.findall(r"Running stage '(\w+)", own.run("dvc", "repro"))
        assert not {*ran} & {*projects.TUNING}
    assert "(pinned)" in clone.run("meritcast", "status")
    assert len({file.parent for file in before}) == 5  # two forecasts, two plans, a settled day
    assert before and before.items() < record(clone).items()
    assert live(clone) == live(first) and live(clone)[0] == 2
