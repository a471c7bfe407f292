"""Mending the store of a moved or copied project, by rewriting MLflow's private tables."""

import sqlite3
from contextlib import closing
from pathlib import Path

# MLflow keeps absolute artifact paths in these columns of its own schema.
PATH_COLUMNS = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
    "model_versions": "storage_location",
}


def follow_move(database: Path, artifacts: Path) -> None:
    """Point a moved or copied project's store at its own ``mlruns``."""
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
        if not tables >= PATH_COLUMNS.keys():
            return
        query = "SELECT name, artifact_location FROM experiments"
        for name, old in connection.execute(query).fetchall():
            new = str(artifacts / name)
            if old == new or Path(old).parts[-2:] != (artifacts.name, name):
                continue
            for table, column in PATH_COLUMNS.items():
                connection.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE substr({column} || '/', 1, length(:old) + 1) = :old || '/'",
                    {"old": old, "new": new},
                )
