"""Asking a project's champion, just as the server would."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mlflow
import pandas as pd
from mlflow.exceptions import MlflowException

from meritcast.common.errors import InputError
from meritcast.registry.store import Store


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except MlflowException as error:
        raise InputError(error.message) from None


class Champion:
    def __init__(self, root: Path, name: str) -> None:
        has_store = (root / "mlflow.db").exists() or os.environ.get("MLFLOW_TRACKING_URI")
        if not (has_store and Store(root).version_at(name, "champion")):
            raise InputError(f"{name} has no champion in MLflow. Run `dvc repro` in the project.")
        self._model = mlflow.pyfunc.load_model(f"models:/{name}@champion", suppress_warnings=True)

    def request(self, table: pd.DataFrame, **options: Any) -> dict[str, Any]:
        """See ``ServedModel.request``."""
        with _as_input_error():
            return self._model.unwrap_python_model().request(table, options)

    def answer(self, request: dict[str, Any]) -> pd.DataFrame:
        with _as_input_error():
            return self._model.predict(request["table"], request["params"])
