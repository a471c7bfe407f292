"""``meritcast serve``."""

import os
import socket
from argparse import Namespace
from pathlib import Path

import uvicorn

from meritcast.common.errors import InputError
from meritcast.project.paths import ProjectPaths
from meritcast.server.access import require_safe_token
from meritcast.server.app import application


def run(arguments: Namespace) -> None:
    """Serve the project in the working folder, until the process is interrupted."""
    project = ProjectPaths(Path())
    token = os.environ.get("MERITCAST_TOKEN", "").strip()
    if not (project.params.exists() or project.forecast_folder.exists()):
        raise InputError(f"There is no {project.params} here. Go to a project's folder.")
    require_safe_token(token, arguments.host)
    with _listening(arguments.host, arguments.port) as listener:
        host, port = listener.getsockname()[:2]
        address = f"[{host}]" if ":" in host else host
        print(f"Serving on http://{address}:{port}/ until Ctrl+C.", flush=True)
        config = uvicorn.Config(application(project, token), log_level="warning", ws="none")
        uvicorn.Server(config).run([listener])


def _listening(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        why = str(getattr(error, "strerror", None) or error).partition(" (while")[0].rstrip(".")
        raise InputError(
            f"Cannot listen on {host}, port {port}: {why}. Choose another --host or --port."
        ) from None
    # Without this option, each answer waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
