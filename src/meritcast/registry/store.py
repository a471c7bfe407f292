"""A project's MLflow store: ``mlflow.db`` and ``mlruns/``, where bare ``mlflow ui`` looks."""

import logging
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

import mlflow
from mlflow.exceptions import MlflowException

from meritcast.common.errors import InputError, ServiceError, describe
from meritcast.common.files import replacing
from meritcast.registry.local import is_whole
from meritcast.registry.relocation import follow_move

# MLflow logs a traceback of each database error, which `store_errors` tells in one line.
logging.getLogger("mlflow.store.db.utils").setLevel(logging.CRITICAL)

_WHY = "\n\n**Why:** "
_NOT_FOUND = {"RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"}


@contextmanager
def store_errors() -> Iterator[None]:
    """Raise any error of MLflow or SQLite as an ``InputError`` with a remedy."""
    try:
        yield
    except (MlflowException, sqlite3.Error) as error:
        raise InputError(
            f"The MLflow store failed ({describe(error)[:300]}). Check its server or its disk. "
            "If mlflow.db is damaged, delete it: the ledger restores the champions."
        ) from None


class Store:
    """The store in ``root``, or the one that ``MLFLOW_TRACKING_URI`` names."""

    def __init__(self, root: Path) -> None:
        database = root.resolve() / "mlflow.db"
        local = f"sqlite:///{database}"
        uri = os.environ.get("MLFLOW_TRACKING_URI") or local
        self._artifacts = database.with_name("mlruns") if uri == local else None
        if self._artifacts:
            if not (database.exists() and database.stat().st_size):
                _create(database)
            follow_move(database, self._artifacts)
        mlflow.set_tracking_uri(uri)
        mlflow.set_registry_uri(uri)
        # MLflow has just set this variable, which here must mean that the user chose a store.
        if self._artifacts:
            os.environ.pop("MLFLOW_TRACKING_URI", None)
        try:
            self.client = mlflow.MlflowClient(uri, uri)
            if not self._artifacts:
                self.client.search_experiments(max_results=1)
        except Exception as error:
            raise ServiceError(
                f"The MLflow store at {uri} failed ({describe(error)[:200]}). "
                "Check it, and MLFLOW_TRACKING_URI with its credentials."
            ) from None

    @classmethod
    def existing(cls, root: Path) -> Self | None:
        """Return the store, without making one."""
        exists = (root / "mlflow.db").exists() or os.environ.get("MLFLOW_TRACKING_URI")
        return cls(root) if exists else None

    def experiment(self, name: str, tags: dict[str, str]) -> str:
        """Return the id of the named experiment, which is made or restored if need be."""
        found = self.client.get_experiment_by_name(name)
        if found is None:
            location = str(self._artifacts / name) if self._artifacts else None
            kind = {"mlflow.experimentKind": "custom_model_development"}
            return self.client.create_experiment(name, location, tags | kind)
        if found.lifecycle_stage == "deleted":
            self.client.restore_experiment(found.experiment_id)
        return found.experiment_id

    def version_at(self, name: str, alias: str) -> str | None:
        """Return the version that an alias names, unless it or its files are gone."""
        try:
            version = str(self.client.get_model_version_by_alias(name, alias).version)
        except MlflowException as error:
            if error.error_code in _NOT_FOUND:
                return None
            raise
        return version if self.has_files(name, version) else None

    def set_alias(self, name: str, alias: str, version: str, reason: str) -> None:
        """Point an alias at a version, and write the ``reason`` into its description."""
        before = self.client.get_model_version(name, version).description or ""
        former = self.version_at(name, alias)
        if former == version and before == with_reason(before, reason):
            return
        if former and former != version and alias == "champion":
            self._retire(name, former, version)
        self.client.update_model_version(name, version, description=with_reason(before, reason))
        self.client.set_model_version_tag(name, version, "reason", reason)
        self.client.set_registered_model_alias(name, alias, version)

    def _retire(self, name: str, version: str, successor: str) -> None:
        """Put a former champion's reason in the past tense."""
        found = self.client.get_model_version(name, version)
        then = (
            f"Version {successor} replaced it as champion. At the time: {found.tags.get('reason')}"
        )
        self.client.update_model_version(name, version, with_reason(found.description or "", then))

    def describe(self, experiment: str, name: str, text: str) -> None:
        """Set the description of an experiment and of its registered model."""
        self.client.set_experiment_tag(experiment, "mlflow.note.content", text)
        self.client.update_registered_model(name, text)

    def folder(self, name: str, version: str) -> Path | None:
        """Return where a version's files are, if that is on this machine."""
        location = Path(self.client.get_model_version_download_uri(name, version))
        return location if location.is_absolute() else None

    def link(self, file: Path, twin: Path) -> None:
        """Make a version's file a hard link to an equal one, if the disk has such links."""
        if self._artifacts:
            # The next run sweeps this folder, should a kill leave the scratch file behind.
            scratch = self._artifacts / f".link.{os.getpid()}.partial"
            with suppress(OSError):
                scratch.hardlink_to(twin)
                scratch.replace(file)
            scratch.unlink(missing_ok=True)

    def has_files(self, name: str, version: str) -> bool:
        """Say whether a version has all its files. Those on a server are taken to be there."""
        folder = self.folder(name, version)
        return not folder or is_whole(folder)


def with_reason(description: str, reason: str) -> str:
    """Return a version's card, if it has one, and why it has its alias now."""
    card = description.partition(_WHY)[0]
    return card + _WHY + reason if card.startswith("- **") else reason


def _create(database: Path) -> None:
    """Make the database aside: MLflow cannot open one that it was stopped halfway through."""
    with TemporaryDirectory() as folder, replacing(database) as scratch:
        uri = f"sqlite:///{Path(folder, 'mlflow.db')}"
        client = mlflow.MlflowClient(uri, uri)
        client.search_registered_models()
        client.search_experiments()
        for inner in (client._tracking_client, client._get_registry_client()):
            inner.store.engine.dispose()  # Windows cannot delete a file that is open.
        shutil.copyfile(Path(folder, "mlflow.db"), scratch)
        # A journal here would be that of a deleted database.
        database.with_name("mlflow.db-journal").unlink(missing_ok=True)
