"""Where finished trials are kept: in journal files, in a database, or nowhere."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import optuna
from filelock import FileLock
from optuna.storages import BaseStorage, InMemoryStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import FrozenTrial

from meritcast.common.errors import ServiceError, describe

DATABASE_VARIABLE = "MERITCAST_OPTUNA_STORAGE"
_FORMAT = 1

optuna.logging.set_verbosity(optuna.logging.ERROR)


def open_storage(folder: Path, prefix: str) -> "StudyStorage":
    """Return the database that the environment names, or else the folder."""
    url = os.environ.get(DATABASE_VARIABLE)
    return Database(url, prefix) if url else Journals(folder)


class StudyStorage:
    """Studies by name. This base class keeps nothing beyond the process."""

    def __init__(self) -> None:
        self._memory = InMemoryStorage()

    def trials(self, name: str) -> list[FrozenTrial]:
        """Return a study's stored trials, in order."""
        with self._study(name) as study:
            return study.trials

    def times(self, name: str) -> dict[int, tuple[float, float]]:
        """Return when each trial started and ended, in seconds since 1970, by its number."""
        return {
            trial.number: (trial.datetime_start.timestamp(), trial.datetime_complete.timestamp())
            for trial in self.trials(name)
            if trial.datetime_start and trial.datetime_complete
        }

    def add(self, name: str, trials: Sequence[FrozenTrial]) -> None:
        """Store finished trials at the end of a study."""
        with self._study(name) as study:
            # Another project may share the database, and have stored the same trials first.
            for trial in trials:
                if trial.number >= len(study.get_trials(deepcopy=False)):
                    study.add_trial(trial)

    def discard(self, name: str) -> None:
        """Delete a study with all of its trials."""
        with self._storage(name) as (storage, full_name):
            optuna.delete_study(study_name=full_name, storage=storage)

    @contextmanager
    def _study(self, name: str) -> Iterator[optuna.Study]:
        with self._storage(name) as (storage, full_name):
            study = optuna.create_study(storage=storage, study_name=full_name, load_if_exists=True)
            if not study.user_attrs:
                study.set_user_attr("format", _FORMAT)
            yield study

    @contextmanager
    def _storage(self, name: str) -> Iterator[tuple[BaseStorage, str]]:
        yield self._memory, name


class Journals(StudyStorage):
    """A file per study. DVC's experiments share the folder, so each use of it takes a lock."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @contextmanager
    def _storage(self, name: str) -> Iterator[tuple[BaseStorage, str]]:
        self._folder.mkdir(parents=True, exist_ok=True)
        journal = self._folder / f"{name}.log"
        with FileLock(self._folder / ".lock"):
            # A kill or a full disk leaves Optuna's lock, and half a line that would spoil the next.
            journal.with_suffix(".log.lock").unlink(missing_ok=True)
            if journal.exists():
                os.truncate(journal, journal.read_bytes().rfind(b"\n") + 1)
            backend = JournalFileBackend(str(journal), JournalFileOpenLock(str(journal)))
            yield JournalStorage(backend), name


class Database(StudyStorage):
    """Optuna's database at ``url``, in which the studies' names start with ``prefix``."""

    def __init__(self, url: str, prefix: str) -> None:
        self._prefix = prefix
        with _as_service_error():
            self._database = RDBStorage(url, engine_kwargs={"pool_pre_ping": True})

    @contextmanager
    def _storage(self, name: str) -> Iterator[tuple[BaseStorage, str]]:
        with _as_service_error():
            yield self._database, f"{self._prefix}-{name}"


@contextmanager
def _as_service_error() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise ServiceError(
            f"The database in {DATABASE_VARIABLE} failed ({describe(error)}). Check its address "
            "and password, and that meritcast's `cluster` extra is installed."
        ) from None
