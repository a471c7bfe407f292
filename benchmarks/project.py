"""Projects and servers for the benchmarks, run through the commands that users type."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from datetime import date, timedelta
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


def release(commit: str, folder: Path) -> Path:
    """Unpack an earlier commit into ``folder``, and return its source for a ``Project``."""
    if not folder.exists():
        folder.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    return folder / "src"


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
        return self._timed("POST", "/invocations", body, {"Content-Type": kind})

    def get(self, path: str) -> tuple[int, bytes, float]:
        return self._timed("GET", path)

    def _timed(self, *request: Any) -> tuple[int, bytes, float]:
        began, connection = time.perf_counter(), HTTPConnection(_LOOPBACK, self.port, timeout=120)
        connection.request(*request)
        text = (reply := connection.getresponse()).read()
        connection.close()
        return reply.status, text, 1000 * (time.perf_counter() - began)


@dataclass(frozen=True)
class Project:
    folder: Path
    source: Path | None = None  # of another commit's meritcast, to run in place of this one

    @classmethod
    def new(cls, folder: Path, source: Path | None = None, **params: Any) -> Self:
        """Make a project, with the shipped params but for these."""
        folder.mkdir(exist_ok=True)
        (project := cls(folder, source)).run("meritcast init .")
        content = YAML().load(folder / "params.yaml")
        for own in (content[name] for name in content["products"]):  # listed if torch is installed
            own["models"] = [name for name in own["models"] if "pretrained" not in name]
        if "markets" in params:  # the assets are the demo's
            content.pop("assets", None)
        for key, value in params.items():
            content[key] = {**content[key], **value} if key in content["products"] else value
        YAML().dump(content, folder / "params.yaml")
        return project

    def run(self, command: str, check: bool = True) -> Done:
        began = time.perf_counter()
        process = subprocess.Popen(
            command.split(), cwd=self.folder, env=self._env, stdout=subprocess.PIPE, text=True
        )
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        if status and check:
            sys.exit(f"{output}\n`{command}` failed.")
        seconds = time.perf_counter() - began
        return Done(output, os.waitstatus_to_exitcode(status), seconds, megabytes(usage))

    def add_a_day(self) -> None:
        """Move the end of each simulated market."""
        for file in self.folder.glob("markets/*.yaml"):
            text = file.read_text()
            if end := re.search(r"simulate: .*end: ([\d-]+)", text):
                file.write_text(
                    text.replace(end[1], str(date.fromisoformat(end[1]) + timedelta(1)))
                )

    def serving(self, model: str, manager: str = "local") -> AbstractContextManager[Server]:
        return self.server(f"mlflow models serve -m {model} --env-manager {manager}")

    @property
    def _env(self) -> dict[str, str]:
        return _ENV | ({"PYTHONPATH": str(self.source)} if self.source else {})

    @contextmanager
    def server(self, command: str) -> Iterator[Server]:
        with socket.socket() as probe:
            probe.bind((_LOOPBACK, 0))
            port = probe.getsockname()[1]
        words = f"{command} --host {_LOOPBACK} --port {port}"
        with (self.folder / "server.log").open("w") as log:
            process = subprocess.Popen(
                words.split(),
                cwd=self.folder,
                env=self._env,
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
