"""What the routes that write share: a bounded body, the project's lock, and the backup."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from fastapi import HTTPException, Request
from filelock import Timeout

from meritcast.common.errors import InputError
from meritcast.project.backup import prepare_for_push
from meritcast.project.locks import project_lock
from meritcast.project.paths import ProjectPaths

_LOCK_SECONDS = 30  # A request waits this long for a run to end.


async def body_of(request: Request, most_bytes: int, advice: str) -> bytes:
    """Read a request's body, or refuse it as soon as it is too long."""
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > most_bytes:
            raise HTTPException(413, f"The body is over {most_bytes:,} bytes. {advice}")
    return body


@contextmanager
def recording(project: ProjectPaths) -> Iterator[None]:
    """Hold the project's lock, and answer any mistake in what was sent with 400."""
    try:
        with project_lock(project, _LOCK_SECONDS):
            yield
    except Timeout:
        detail = "A run is under way, and nothing was stored. Send it again later."
        raise HTTPException(503, detail, {"Retry-After": "60"}) from None
    except InputError as error:
        raise HTTPException(400, str(error)) from None


def back_up(project: ProjectPaths) -> None:
    """Have the next `dvc push` take what was recorded. A run that holds the lock does so itself."""
    with suppress(Timeout), project_lock(project, _LOCK_SECONDS):
        prepare_for_push(project)
