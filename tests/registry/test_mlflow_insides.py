"""Two modules rest on what MLflow keeps private. These tests fail if that changes."""

import inspect
import sqlite3
from contextlib import closing

import pytest
from mlflow.pyfunc import scoring_server

from meritcast.registry.relocation import PATH_COLUMNS

pytestmark = pytest.mark.xdist_group("operation")


def test_the_handler_that_request_limits_wraps_is_as_expected():
    arguments = list(inspect.signature(scoring_server.invocations).parameters)
    assert arguments[:3] == ["data", "content_type", "model"]
    assert scoring_server.InvocationsResponse._fields == ("response", "status", "mimetype")
    assert isinstance(scoring_server._SERVER_MODEL_PATH, str)
    assert "invocations" in {  # the route finds the handler by its name, at each request
        name
        for code in scoring_server.init.__code__.co_consts
        for name in getattr(code, "co_names", ())
    }


def test_relocation_knows_every_column_that_holds_a_path(first_run):
    with closing(sqlite3.connect(first_run.folder / "mlflow.db")) as database:
        tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        holding = {
            (table, column[0])
            for (table,) in tables
            for cursor in [database.execute(f"SELECT * FROM {table}")]
            for row in cursor
            for column, value in zip(cursor.description, row, strict=True)
            if str(first_run.folder) in str(value)
        }
    assert holding == set(PATH_COLUMNS.items())
