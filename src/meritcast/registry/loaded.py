"""Asking a registered version, just as the server would."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import mlflow
import pandas as pd
from mlflow.exceptions import MlflowException

from meritcast.common.errors import InputError
from meritcast.registry.store import Store, store_errors


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except MlflowException as error:
        raise InputError(error.message) from None


class LoadedVersion:
    """A version of the model ``name``, from the store that was opened last."""

    def __init__(self, name: str, version: str) -> None:
        self._model = mlflow.pyfunc.load_model(f"models:/{name}/{version}", suppress_warnings=True)

    @classmethod
    @store_errors()
    def champion(cls, root: Path, name: str) -> Self:
        store = Store.existing(root)
        if not (version := store and store.version_at(name, "champion")):
            raise InputError(f"{name} has no champion in MLflow. Run `dvc repro` in the project.")
        return cls(name, version)

    def reduce(self, reduces: bool = True) -> Self:
        """Set whether it answers without late inputs. One made by release 0.1 refuses."""
        if hasattr(served := self._model.unwrap_python_model(), "reduce"):
            served.reduce(reduces)
        return self

    def request(self, table: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
        """See ``Forecaster.request``."""
        with _as_input_error():
            return self._model.unwrap_python_model().request(table, options)

    def answer(self, request: dict[str, Any]) -> pd.DataFrame:
        with _as_input_error():
            return self._model.predict(request["table"], request["params"])
