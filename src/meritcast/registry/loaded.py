"""Asking a registered version, just as the server would."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, Self

import pandas as pd

from meritcast.common.errors import InputError, MissingDataError
from meritcast.registry import local
from meritcast.walk.code_copy import is_installed
from meritcast.walk.forecaster import TrainedModel


class LoadedVersion(Protocol):
    def reduce(self, allows_late_inputs: bool = True) -> Self:
        """Set whether it answers without late inputs."""

    def request(self, table: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
        """See ``TrainedModel.request``."""

    def answer(self, request: dict[str, Any]) -> pd.DataFrame: ...


def load_version(name: str, version: str, folder: Path | None) -> LoadedVersion:
    """Load a version of the model ``name``, from its ``folder`` or the store that is open."""
    if folder and _runs_our_code(folder):
        return _direct(folder)
    return _ThroughMlflow(f"models:/{name}/{version}")


def load_champion(root: Path, name: str) -> LoadedVersion:
    if (found := local.aliased(root, name).get("champion")) and _runs_our_code(found[1]):
        return _direct(found[1])
    from meritcast.registry.store import Store, store_errors

    with store_errors():
        store = Store.existing(root)
        if not (version := store and store.version_at(name, "champion")):
            raise InputError(f"{name} has no champion in MLflow. Run `dvc repro` in the project.")
        return load_version(name, version, None)


def _runs_our_code(folder: Path) -> bool:
    return any(map(is_installed, folder.glob("code/*.zip")))


def _direct(folder: Path) -> LoadedVersion:
    """Load a version whose copy of the code is the installed one, without that or MLflow."""
    return InProcess(TrainedModel.load(folder / "artifacts" / "forecaster"))


class InProcess:
    """A forecaster of the installed code, asked as a version is."""

    def __init__(self, forecaster: TrainedModel) -> None:
        self._forecaster = forecaster

    def reduce(self, allows_late_inputs: bool = True) -> Self:
        self._forecaster = replace(self._forecaster, allows_late_inputs=allows_late_inputs)
        return self

    def request(self, table: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
        return self._forecaster.request(table, options)

    def answer(self, request: dict[str, Any]) -> pd.DataFrame:
        return self._forecaster.answer(request["table"], **request["params"])


class _ThroughMlflow:
    def __init__(self, uri: str) -> None:
        import mlflow

        self._model = mlflow.pyfunc.load_model(uri, suppress_warnings=True)

    def reduce(self, allows_late_inputs: bool = True) -> Self:
        """One made by release 0.1 always refuses."""
        if hasattr(served := self._model.unwrap_python_model(), "reduce"):
            served.reduce(allows_late_inputs)
        return self

    def request(self, table: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
        with _as_input_error():
            return self._model.unwrap_python_model().request(table, options)

    def answer(self, request: dict[str, Any]) -> pd.DataFrame:
        with _as_input_error():
            return self._model.predict(request["table"], request["params"])


@contextmanager
def _as_input_error() -> Iterator[None]:
    from mlflow.exceptions import MlflowException

    try:
        yield
    except MlflowException as error:
        # A version's own copy of the code has error classes of its own.
        if problem := getattr(error.__context__, "problem", None):
            raise MissingDataError(problem, error.message.removeprefix(problem).strip()) from None
        raise InputError(error.message) from None
