"""Asking a registered version, just as the server would."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol, Self

import pandas as pd

from meritcast.common.errors import InputError, MissingDataError
from meritcast.registry import local
from meritcast.walk.code_copy import is_installed
from meritcast.walk.forecaster import TrainedModel


class LoadedVersion(Protocol):
    """A version that can be asked, whichever release's code it runs on."""

    def with_late_inputs(self, is_allowed: bool) -> "LoadedVersion":
        """Return the version as one that answers without late inputs, or as one that refuses."""

    def request(self, table: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
        """Return the request for a market's table and options: see ``TrainedModel.request``."""

    def answer(self, request: dict[str, Any]) -> pd.DataFrame:
        """Return the product's table."""

    def issue(self, request: dict[str, Any]) -> tuple[pd.DataFrame, bytes | None]:
        """Return the product's table, and its whole distribution as it is stored, if it has one."""


def load_version(name: str, version: str, folder: Path | None) -> LoadedVersion:
    """Load a version of the model ``name``, from its ``folder`` or the store that is open."""
    if folder and _runs_our_code(folder):
        return _direct(folder)
    return _ThroughMlflow.load(f"models:/{name}/{version}")


def load_champion(root: Path, name: str) -> LoadedVersion:
    """Load the champion of the model ``name`` in a project, without MLflow if that can be."""
    found = local.aliased(root, name).get("champion")
    if found and _runs_our_code(found[1]):
        return _direct(found[1])
    from meritcast.registry.store import Store, store_errors

    with store_errors():
        store = Store.existing(root)
        version = store.version_at(name, "champion") if store else None
        if not version:
            raise InputError(f"{name} has no champion in MLflow. Run `dvc repro` in the project.")
        return load_version(name, version, None)


def _runs_our_code(folder: Path) -> bool:
    return any(map(is_installed, folder.glob("code/*.zip")))


def _direct(folder: Path) -> LoadedVersion:
    """Load a version that has the installed code, without importing its copy or MLflow."""
    return InProcess(TrainedModel.load(folder / "artifacts" / "forecaster"))


@dataclass(frozen=True)
class InProcess:
    """A trained model of the installed code, as a ``LoadedVersion``."""

    trained: TrainedModel

    def with_late_inputs(self, is_allowed: bool) -> Self:
        return replace(self, trained=replace(self.trained, allows_late_inputs=is_allowed))

    def request(self, table: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
        return self.trained.request(table, options)

    def answer(self, request: dict[str, Any]) -> pd.DataFrame:
        return self.trained.answer(request["table"], **request["params"])

    def issue(self, request: dict[str, Any]) -> tuple[pd.DataFrame, bytes | None]:
        answer = self.trained.respond(request)
        return answer.table, answer.to_bytes()


@dataclass(frozen=True)
class _ThroughMlflow:
    """A version on its own copy of the code. Copies from earlier releases lack some methods."""

    model: Any
    allows_late_inputs: bool | None = None  # None leaves the version's own setting.

    @classmethod
    def load(cls, uri: str) -> Self:
        import mlflow

        return cls(mlflow.pyfunc.load_model(uri, suppress_warnings=True))

    def with_late_inputs(self, is_allowed: bool) -> Self:
        return replace(self, allows_late_inputs=is_allowed)

    def request(self, table: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
        with self._served() as served:
            return served.request(table, options)

    def answer(self, request: dict[str, Any]) -> pd.DataFrame:
        with self._served():
            return self.model.predict(request["table"], request["params"])

    def issue(self, request: dict[str, Any]) -> tuple[pd.DataFrame, bytes | None]:
        with self._served() as served:
            if hasattr(served, "issue"):
                return served.issue(request["table"], request["params"])
        return self.answer(request), None

    @contextmanager
    def _served(self) -> Iterator[Any]:
        served = self.model.unwrap_python_model()
        if self.allows_late_inputs is not None and hasattr(served, "reduce"):
            served.reduce(self.allows_late_inputs)
        with _as_input_error():
            yield served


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
