"""Real servers on loopback, started and ended by the tests."""

import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager, suppress
from functools import partial
from http.client import HTTPConnection
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory

import botocore.session
import pytest

LOOPBACK = "127.0.0.1"
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
OFFLINE = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}


def free_port():
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


def wait_for(port, process):
    for _ in range(600):
        assert process.poll() is None
        with suppress(OSError), socket.create_connection((LOOPBACK, port), 1):
            return
        time.sleep(0.2)
    raise AssertionError(f"{process.args} did not start.")


@contextmanager
def running(command, env=None, **options):
    """Run a command, by default in an empty folder of its own."""
    env = env or {"PATH": PATH, "PYTHONPATH": os.environ.get("PYTHONPATH", ""), **OFFLINE}
    with TemporaryDirectory() as folder:
        options = {"cwd": folder, "env": env | {"TMPDIR": folder}, **options}
        process = subprocess.Popen(command.split(), start_new_session=True, **options)
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@contextmanager
def http_server(handler):
    """Yield the address of a server that answers with ``handler``."""
    with ThreadingHTTPServer((LOOPBACK, 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://{LOOPBACK}:{server.server_port}"
        finally:
            server.shutdown()


def file_server(folder):
    return http_server(partial(SimpleHTTPRequestHandler, directory=folder))


@contextmanager
def postgres():
    """Yield the address and the password of a new PostgreSQL server."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not (initdb := debian[-1] if debian else shutil.which("initdb")):
        pytest.skip("PostgreSQL is not installed: Debian's package is postgresql")
    owner = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root
    port, password = free_port(), secrets.token_hex(12)
    with TemporaryDirectory() as folder:
        Path(folder, "password").write_text(password)
        if owner:
            shutil.chown(folder, **owner)
        setup = f"{initdb} data --no-sync -E UTF8 -U optuna -A scram-sha-256 --pwfile password"
        subprocess.run(setup.split(), cwd=folder, check=True, capture_output=True, **owner)
        server = f"{Path(initdb).with_name('postgres')} -D data -h {LOOPBACK} -p {port} -k {folder}"
        with running(server, {"PATH": PATH}, cwd=folder, **owner) as process:
            wait_for(port, process)
            yield f"{LOOPBACK}:{port}", password
            process.send_signal(signal.SIGINT)
            process.wait()


@contextmanager
def s3_server():
    """Yield the address of a new SeaweedFS with the bucket `backup`, and its key's variables."""
    if not (weed := shutil.which("weed")):
        pytest.skip("SeaweedFS is not installed: conda-forge's package is seaweedfs")
    key = {"AWS_ACCESS_KEY_ID": "meritcast", "AWS_SECRET_ACCESS_KEY": secrets.token_hex(12)}
    parts = ("master", "volume", "filer", "s3")
    ports = {f"{part}.port{kind}": free_port() for part in parts for kind in ("", ".grpc")}
    flags = " ".join(f"-{name}={port}" for name, port in ports.items())
    flags += " -master.telemetry=false -master.volumeSizeLimitMB=64 -volume.minFreeSpace=0"
    command = f"{weed} server -dir=. -ip={LOOPBACK} -s3 -s3.port.iceberg=0 {flags}"
    with running(command, key, stderr=subprocess.DEVNULL) as process:
        wait_for(ports["s3.port"], process)
        address = f"http://{LOOPBACK}:{ports['s3.port']}"
        names = {name.lower(): value for name, value in key.items()}
        client = botocore.session.get_session().create_client(
            "s3", "us-east-1", endpoint_url=address, **names
        )
        client.create_bucket(Bucket="backup")
        yield address, key | {"AWS_EC2_METADATA_DISABLED": "true", "no_proxy": LOOPBACK}


@contextmanager
def serving(project, **env):
    """Run `meritcast serve` in a project, and yield a function that asks it."""
    env |= {"PATH": PATH, "PYTHONPATH": os.environ.get("PYTHONPATH", "")}
    piped = {"cwd": project.folder, "stdout": subprocess.PIPE, "text": True}
    with running("meritcast serve --port 0", env, **piped) as process:
        port = int(re.search(rf"http://{LOOPBACK}:(\d+)", process.stdout.readline())[1])

        def get(path, method="GET", body=None, **headers):
            with closing(HTTPConnection(LOOPBACK, port, timeout=60)) as connection:
                headers = {name.replace("_", "-"): value for name, value in headers.items()}
                connection.request(method, path, body, headers)
                reply = connection.getresponse()
                reply.body = reply.read()
                reply.text = reply.body.decode(errors="replace")
                return reply

        get.port = port
        yield get


@contextmanager
def behind_tls(port, folder):
    """Yield the port of an nginx that offers a server's routes under /prices/, by TLS."""
    if not (nginx := shutil.which("nginx", path=f"{PATH}:/usr/sbin")):
        pytest.skip("nginx is not installed: Debian's package is nginx-light")
    signing = (
        f"openssl req -x509 -nodes -newkey rsa:2048 -subj /CN={LOOPBACK} -keyout key -out cert"
    )
    subprocess.run(signing.split(), cwd=folder, check=True, capture_output=True)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = " ".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"""daemon off; master_process off; pid {folder}/pid; events {{}}
        http {{ access_log off; {scratch} server {{
            listen {LOOPBACK}:{(public := free_port())} ssl;
            ssl_certificate {folder}/cert; ssl_certificate_key {folder}/key;
            location /prices/ {{ proxy_pass http://{LOOPBACK}:{port}/; }}
        }} }}"""
    )
    with running(f"{nginx} -e stderr -c {folder}/nginx.conf", {}) as process:
        wait_for(public, process)
        yield public
