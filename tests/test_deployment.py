"""The container's files, and its start script with the real commands. No image is built."""

import getpass
import json
import os
import re
import shutil
import subprocess
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import psutil
import pytest

from tests.services import LOOPBACK, OFFLINE, PATH, free_port, running, wait_for
from tests.support import ROOT

START = ROOT / "deploy/start.sh"
ENV = {"PATH": PATH, "PYTHONPATH": os.environ.get("PYTHONPATH", ""), **OFFLINE}


def test_compose_runs_all_on_one_volume_as_a_user_and_publishes_on_loopback():
    if not (compose := shutil.which("docker-compose")):
        pytest.skip("Docker Compose is not installed: conda-forge's package is docker-compose")
    command = [compose, "--env-file", os.devnull, "-f", ROOT / "compose.yaml", "config"]
    assert b"Make a token" in subprocess.run(command, capture_output=True, env={}).stderr
    found = subprocess.check_output([*command, "--format", "json"], env={"MERITCAST_TOKEN": "a"})
    services = json.loads(found)["services"]
    assert {*services} == {"init", "schedule", "serve", "mlflow"}
    for name, service in services.items():
        assert (service["user"], service["command"]) == ("meritcast", [name])
        assert [(v["source"], v["target"]) for v in service["volumes"]] == [("project", "/project")]
        assert all(port["host_ip"] == LOOPBACK for port in service.get("ports", ()))


def test_the_image_is_given_all_that_the_wheel_holds():
    included = (ROOT / "pyproject.toml").read_text().partition("force-include]")[2].split("\n\n")[0]
    allowed = (ROOT / ".dockerignore").read_text()
    names = [line.split('"')[1] for line in included.strip().splitlines()]
    assert len(names) > 5 and all(f"!{name}" in allowed for name in names)


def test_init_makes_a_project_once(tmp_path):
    def init():
        subprocess.run([START, "init"], env=ENV | {"MARKETS": "germany DK1"}, check=True)

    init()
    assert len([*tmp_path.glob("markets/*.yaml")]) == 4  # Each has a file of its neighbours.
    (params := tmp_path / "params.yaml").write_text(mine := params.read_text() + "# mine\n")
    key = (tmp_path / ".ssh/id_ed25519").read_bytes()
    init()
    assert (params.read_text(), (tmp_path / ".ssh/id_ed25519").read_bytes()) == (mine, key)
    assert ".ssh" not in subprocess.check_output(["git", "status", "--short"], text=True)


@pytest.mark.parametrize(("service", "path"), [("serve", "/ready"), ("mlflow", "/")])
def test_the_servers_start(project, service, path):
    env = ENV | {"PORT": str(port := free_port())}
    with running(f"{START} {service}", env, cwd=project.folder) as process:
        wait_for(port, process)
        with closing(HTTPConnection(LOOPBACK, port, timeout=120)) as connection:
            connection.request("GET", path)
            assert connection.getresponse().status == 200
        commands = [" ".join(p.cmdline()) for p in psutil.Process(process.pid).children(True)]
        assert not [command for command in commands if "job_runner" in command or "huey" in command]


def two_days_of_runs(tmp_path):
    """Return the schedule's log. The clock and the commands are stand-ins, so it is quick."""
    date = shutil.which("date")
    scripts = {
        "date": f'exec {date} -u -d "@$(cat now)" "$@"',
        "sleep": "echo $(($(cat now) + $1)) > now; [ $(cat now) -lt 170000 ]",
        "dvc": '[ $1 = repro ] && date "+%d %H:%M repro" >> log && [ $(date +%d%H) != 0211 ]',
        "meritcast": 'date "+%d %H:%M $1" >> log',
    }
    for name, text in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "now").write_text(str(8 * 3600 + 9 * 60))
    subprocess.run([START, "schedule"], env={"PATH": f"{tmp_path}:{PATH}"}, timeout=60)
    return (tmp_path / "log").read_text().splitlines()


def test_the_schedule_issues_whenever_a_gate_is_due(tmp_path):
    (status := tmp_path / "outputs/status").mkdir(parents=True)
    (status / "one.runs").write_text(f"{7 * 3600 + 60}\n{11 * 3600 + 60}\n")
    (status / "other.runs").write_text(f"{8 * 3600 + 31 * 60}\n")
    assert [line[3:] for line in two_days_of_runs(tmp_path)[:7]] == [
        *("08:09 repro", "08:31 issue", "09:05 issue", "10:05 issue"),
        *("11:01 issue", "11:05 repro", "12:05 issue"),
    ]


def test_the_schedule_runs_daily_issues_hourly_and_tries_again(tmp_path):
    log = two_days_of_runs(tmp_path)
    daily = [line[:8] for line in log if line.endswith("repro")]
    assert daily == ["01 08:09", "01 11:05", "02 11:05", "02 12:05"]
    assert log[1:3] == ["01 09:05 issue", "01 10:05 issue"] and len(log) == 40


def test_the_backup_pushes_over_ssh_with_the_key_that_init_made(tmp_path):
    """This takes the git settings that deploy/install.sh gives the container's user."""
    if not Path("/usr/sbin/sshd").exists():
        pytest.skip("No ssh server is installed: Debian's package is openssh-server")
    (project := tmp_path / "project").mkdir()
    env = ENV | {"HOME": str(tmp_path), "volume": str(project)}
    script = (ROOT / "deploy/install.sh").read_text()
    settings = re.search(r"git_config user.name.*?accept-new\"", script, re.S)[0]
    port, user = free_port(), getpass.getuser()
    steps = f"""
        {settings.replace("git_config", "git config --global")}
        {START} init
        ssh-keygen -q -N "" -f ../host_key
        git init --quiet --bare ../remote.git
        dvc remote add --default backup ../data
        mkdir ledger && echo {{}} > ledger/a.json && echo "schema: '2.0'" > dvc.lock
        git add . && git commit --quiet -m Start && echo > ledger/b.json
        git remote add origin ssh://{user}@{LOOPBACK}:{port}{tmp_path}/remote.git
    """
    subprocess.run(["bash", "-ec", steps], cwd=project, env=env, check=True)
    (tmp_path / "sshd_config").write_text(
        f"ListenAddress {LOOPBACK}:{port}\nHostKey {tmp_path}/host_key\nPidFile none\n"
        f"AuthorizedKeysFile {project}/.ssh/id_ed25519.pub\nStrictModes no\n"
        "PasswordAuthentication no\n"
    )
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)  # which a server that runs as root needs
    with running(f"/usr/sbin/sshd -D -f {tmp_path}/sshd_config") as server:
        wait_for(port, server)
        subprocess.run([START, "backup"], cwd=project, env=env, check=True)
    listing = ["git", "-C", tmp_path / "remote.git", "log", "--all", "--name-only"]
    assert "ledger/b.json" in subprocess.check_output(listing, text=True)
