"""How long the real server takes to answer, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import data

_REQUESTS = 100


def measure(market: str, product: str, model: str) -> dict[str, str]:
    """Make a project whose champion is ``model``, serve it, and time warm requests."""
    section = {"models": [model], "settings": {}, "holdout_days": 28, "calibration_days": 112}
    section["tuning"] = {"trials": 1}
    params = {"markets": {market: str(data(f"markets/{market}.yaml"))}, "products": [product]}
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    env |= {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
    with TemporaryDirectory() as folder, socket.socket() as probe:

        def run(command: str) -> bytes:
            return subprocess.check_output(command.split(), cwd=folder, env=env)

        run("meritcast init .")
        Path(folder, "params.yaml").write_text(json.dumps(params | {"seed": 0, product: section}))
        run("dvc repro publish")
        body = run(f"meritcast request {market} --product {product}")
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        serve = f"mlflow models serve -m models:/{market}-{product}@challenger --env-manager local"
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        words = [*serve.split(), "-h", "127.0.0.1", "-p", str(port)]
        server = subprocess.Popen(words, cwd=folder, env=env, start_new_session=True, **quiet)
        try:
            for _ in range(120):
                with suppress(ConnectionError):
                    _time(port, "GET", "/ping", None)
                    break
                time.sleep(0.5)
            forecasts = [_time(port, "POST", "/invocations", body) for _ in range(_REQUESTS + 5)][
                5:
            ]
            pings = [_time(port, "GET", "/ping", None) for _ in range(_REQUESTS)]
        finally:
            os.killpg(server.pid, signal.SIGTERM)
            server.wait()
    return {
        "Served forecast, median ms": f"{np.median(forecasts):.0f}",
        "Served forecast, 95th percentile ms": f"{np.quantile(forecasts, 0.95):.0f}",
        "The server's own ping, median ms": f"{np.median(pings):.1f}",
    }


def _time(port: int, method: str, path: str, body: bytes | None) -> float:
    began, connection = time.perf_counter(), HTTPConnection("127.0.0.1", port, timeout=30)
    connection.request(method, path, body, {"Content-Type": "application/json"})
    reply = connection.getresponse()
    if (text := reply.read()) and reply.status != 200:
        sys.exit(text.decode())
    connection.close()
    return 1000 * (time.perf_counter() - began)
