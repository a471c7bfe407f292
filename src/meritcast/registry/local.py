"""Reading a project's own store straight from SQLite, as importing MLflow takes seconds.

With MLflow's own client, `meritcast forecast` took 3.4 s in place of 1.1, and `status` 4.4 s in
place of 0.3. This rests on MLflow's private tables. Where it cannot tell, MLflow must be asked.
"""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from meritcast.registry.relocation import follow_move

_PARTS = ("MLmodel", "code", "artifacts/forecaster/arrays.npz")
_ALIASES = """
    SELECT alias, version, storage_location FROM registered_model_aliases
    JOIN model_versions USING (name, version) WHERE name = ?
"""


def aliased(root: Path, name: str) -> dict[str, tuple[str, Path]]:
    """Return by alias the number and folder of each version that has all its files.

    The result is empty if the project uses another store than its own SQLite file.
    """
    database = root.resolve() / "mlflow.db"
    if database.exists() and not os.environ.get("MLFLOW_TRACKING_URI"):
        with suppress(sqlite3.Error), closing(sqlite3.connect(database, timeout=60)) as connection:
            follow_move(database, database.with_name("mlruns"))
            rows = connection.execute(_ALIASES, [name]).fetchall()
            return {
                alias: (str(number), Path(folder))
                for alias, number, folder in rows
                if is_whole(Path(folder))
            }
    return {}


def is_whole(folder: Path) -> bool:
    """Say whether a version's folder has all its parts."""
    return all((folder / part).exists() for part in _PARTS)
