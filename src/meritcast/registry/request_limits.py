"""What stands before MLflow's handler of ``/invocations``, in a server that runs our model.

That handler parses a body of any size, answers some malformed ones with status 500, and echoes
requests and stack traces. It has no hook, so the model wraps it when the server loads it.
"""

import json
import os
import re
import sys
import threading
from typing import Any

from mlflow.exceptions import MlflowException

from meritcast.common.errors import choices

MOST_BYTES = 32 * 2**20
# More requests at once would only share the interpreter, and each holds its own tables.
_AT_ONCE = 2
_LONGEST_MESSAGE = 600
_EXAMPLE = "`meritcast request` prints a whole one."


class _Strict:
    """The model, refusing a misspelt param. MLflow would drop it, and answer another question."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self.metadata = model.metadata

    def predict(self, table: Any, params: Any = None) -> Any:
        """Check the request, and keep the model's answer in ``reply``."""
        known = [param.name for param in self.metadata.get_params_schema().params]
        if isinstance(params, dict):
            for name in params:
                if name not in known:
                    problem = f"There is no param '{name}'. {choices(name, known)}"
                    raise MlflowException.invalid_parameter_value(problem)
        _require_times(table)
        self.reply = self._model.predict(table, params)
        return []  # `install` writes the reply, ten times as fast as MLflow would.


def _require_times(table: Any) -> None:
    """Name the cause of a missing `time`, where MLflow would print the request's rows."""
    names = [str(name) for name in getattr(table, "columns", ["time"])]
    if "time" in names:
        return
    if len(names) == 1 and re.search("[;\t|]", names[0]):
        problem = "The request's cells are not parted by commas. Send CSV with commas and points."
    else:
        problem = f"The request lacks the column time. Its columns are: {', '.join(names):.200}."
    raise MlflowException.invalid_parameter_value(f"{problem} {_EXAMPLE}")


def install() -> None:
    """Wrap MLflow's handler, if this process is its scoring server."""
    server = sys.modules.get("mlflow.pyfunc.scoring_server")
    if not (server and os.environ.get(getattr(server, "_SERVER_MODEL_PATH", ""))):
        return
    handle = server.invocations
    turn = threading.Semaphore(_AT_ONCE)

    def refusal(status: int, message: str) -> Any:
        body = {"error_code": "INVALID_PARAMETER_VALUE", "message": message[:_LONGEST_MESSAGE]}
        return server.InvocationsResponse(json.dumps(body), status, "application/json")

    def invocations(data: bytes, content_type: str | None, model: Any, *more: Any) -> Any:
        if len(data) > MOST_BYTES:
            limit = f"the limit is {MOST_BYTES:,}. Send less history"
            return refusal(413, f"The request has {len(data):,} bytes, and {limit}.")
        if not (content_type or "").startswith(("application/json", "text/csv")):
            return refusal(415, "Set Content-Type to application/json or text/csv.")
        try:
            with turn:
                strict = _Strict(model)
                answered = handle(data, content_type, strict, *more)
                if answered.status != 200:
                    return answered
                rows = strict.reply.to_json(orient="records", double_precision=15)
                return answered._replace(response=f'{{"predictions": {rows}}}')
        except MlflowException as error:
            # MLflow puts a copy of the request before our messages, and after its own.
            message = error.message.partition("\nInput: ")[0]
            message = re.split(r"[.\n] ?Error: ", message)[-1]
            return refusal(400, message.partition(" IMPORTANT: ")[0])
        except (
            ArithmeticError,
            AttributeError,
            LookupError,
            RecursionError,
            TypeError,
            ValueError,
        ):
            return refusal(400, f"The request is no table. {_EXAMPLE}")

    server.invocations = invocations  # type: ignore[attr-defined]
