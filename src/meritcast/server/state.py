"""`POST /plans/<name>/state`: a battery's true charge."""

from typing import Annotated

from fastapi import HTTPException, Request
from pydantic import Field, ValidationError

from meritcast.common.config import Strict, first_problem
from meritcast.common.errors import InputError
from meritcast.project.paths import ProjectPaths
from meritcast.server.writing import body_of, recording

_MOST_BYTES = 4096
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
    body = await body_of(request, _MOST_BYTES, _EXAMPLE)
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
    with recording(project):
        try:
            record_state(project, name, f"{number:.9f}{_UNITS[key]}", reported.at)
        except InputError as error:
            raise InputError(str(error).replace("`stored`", f"`{key}`")) from None
