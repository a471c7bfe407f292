"""`POST /plans/<name>/state`: the one route that writes."""

from contextlib import suppress
from typing import Annotated

from fastapi import HTTPException, Request
from filelock import Timeout
from pydantic import Field, ValidationError

from meritcast.common.config import Strict, first_problem
from meritcast.common.errors import InputError
from meritcast.project.backup import prepare_for_push
from meritcast.project.locks import project_lock
from meritcast.project.paths import ProjectPaths

_MOST_BYTES = 4096
_LOCK_SECONDS = 30  # A request waits this long for a run to end.
_UNITS = {"stored_mwh": "MWh", "stored_kwh": "kWh", "stored_percent": "%"}
_EXAMPLE = 'Send JSON such as {"stored_percent": 37}.'
_Charge = Annotated[float | None, Field(ge=0, strict=True)]


class Reported(Strict):
    """The body of a request: the charge in one of three units, and when it was measured."""

    stored_mwh: _Charge = None
    stored_kwh: _Charge = None
    stored_percent: _Charge = None
    at: str | None = None

    @property
    def stated(self) -> dict[str, float]:
        """The keys of the charge that the body has."""
        return self.model_dump(include=set(_UNITS), exclude_none=True)


async def reported_in(request: Request) -> Reported:
    """Read a request's body, or refuse it."""
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > _MOST_BYTES:
            raise HTTPException(413, f"The body is over {_MOST_BYTES:,} bytes. {_EXAMPLE}")
    try:
        reported = Reported.model_validate_json(body)
    except ValidationError as error:
        place, problem = first_problem(error)
        cause = f"`{place[0]}`: {problem}" if place else "The body is no JSON object."
        raise HTTPException(400, f"{cause} {_EXAMPLE}") from None
    if len(reported.stated) != 1:
        raise HTTPException(400, f"Give one of {', '.join(_UNITS)}. {_EXAMPLE}")
    return reported


def record(project: ProjectPaths, name: str, reported: Reported) -> None:
    """Record the charge and plan again, under the project's lock."""
    from meritcast.api.state import record_state  # A server that only reads never needs the solver.

    ((key, number),) = reported.stated.items()
    try:
        with project_lock(project, _LOCK_SECONDS):
            record_state(project, name, f"{number:.9f}{_UNITS[key]}", reported.at)
    except Timeout:
        detail = "A run is under way, and nothing was stored. Send the charge again later."
        raise HTTPException(503, detail, {"Retry-After": "60"}) from None
    except InputError as error:
        raise HTTPException(400, str(error).replace("`stored`", f"`{key}`")) from None


def back_up(project: ProjectPaths) -> None:
    """Have the next `dvc push` take what was recorded. A run that holds the lock does so itself."""
    with suppress(Timeout), project_lock(project, _LOCK_SECONDS):
        prepare_for_push(project)
