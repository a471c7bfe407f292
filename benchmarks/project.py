"""Projects and servers for the benchmarks, run through the commands that users type."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from typing import Any, Self

from ruamel.yaml import YAML

from benchmarks.harness import megabytes

_LOOPBACK = "127.0.0.1"
_ENV = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
}


@dataclass(frozen=True)
class Done:
    output: str
    status: int
    seconds: float
    megabytes: float  # of its largest process

    @property
    def stages(self) -> set[str]:
        return set(re.findall(r"Running stage '(\w+)", self.output))


@dataclass(frozen=True)
class Server:
    port: int
    pid: int

    def ask(self, body: bytes, kind: str = "application/json") -> tuple[int, bytes, float]:
        """Return a request's status, reply and milliseconds."""
        began, connection = time.perf_counter(), HTTPConnection(_LOOPBACK, self.port, timeout=120)
        connection.request("POST", "/invocations", body, {"Content-Type": kind})
        text = (reply := connection.getresponse()).read()
        connection.close()
        return reply.status, text, 1000 * (time.perf_counter() - began)


@dataclass(frozen=True)
class Project:
    folder: Path

    @classmethod
    def new(cls, folder: Path, **params: Any) -> Self:
        """Make a project, with the shipped params but for these."""
        folder.mkdir(exist_ok=True)
        (project := cls(folder)).run("meritcast init .")
        content = YAML().load(folder / "params.yaml")
        for key, value in params.items():
            content[key] = {**content[key], **value} if key in content["products"] else value
        YAML().dump(content, folder / "params.yaml")
        return project

    def run(self, command: str, check: bool = True) -> Done:
        began = time.perf_counter()
        process = subprocess.Popen(
            command.split(), cwd=self.folder, env=_ENV, stdout=subprocess.PIPE, text=True
        )
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        if status and check:
            sys.exit(f"{output}\n`{command}` failed.")
        seconds = time.perf_counter() - began
        return Done(output, os.waitstatus_to_exitcode(status), seconds, megabytes(usage))

    @contextmanager
    def serving(self, model: str, manager: str = "local") -> Iterator[Server]:
        with socket.socket() as probe:
            probe.bind((_LOOPBACK, 0))
            port = probe.getsockname()[1]
        words = f"mlflow models serve -m {model} --env-manager {manager} -h {_LOOPBACK} -p {port}"
        with (self.folder / "server.log").open("w") as log:
            process = subprocess.Popen(
                words.split(),
                cwd=self.folder,
                env=_ENV,
                start_new_session=True,
                stdout=log,
                stderr=log,
            )
        try:
            for _ in range(3000):
                if process.poll() is not None:
                    sys.exit(f"The server ended: see {log.name}.")
                with suppress(OSError), socket.create_connection((_LOOPBACK, port)):
                    break
                time.sleep(0.2)
            yield Server(port, process.pid)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)
            process.wait()
