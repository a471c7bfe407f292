"""Imported once by the process that ``projects.py`` forks from, so that its children need not."""

import importlib

import meritcast.registry  # noqa: F401 (it keeps MLflow offline)
from meritcast.market.terms import Terms
from meritcast.project.params import load_params
from meritcast.project.steps import STEPS

for name in (
    *(f"meritcast.{name}" for name in ("project.scan", "project.report", "operation.publish")),
    *(f"meritcast.{name}" for name in ("api.stages.train", "api.stages.ingest", "tuning.tune")),
    *(f"meritcast.{step.module}" for step in STEPS.values()),
    *("lightgbm", "scipy.optimize", "joblib", "matplotlib.backends.backend_agg"),
    *("mlflow.store.tracking.sqlalchemy_store", "mlflow.store.model_registry.sqlalchemy_store"),
    *("mlflow.pyfunc.scoring_server", "tests.projects"),
):
    importlib.import_module(name)
importlib.import_module("sqlalchemy.orm").configure_mappers()
importlib.import_module("mlflow.utils.requirements_utils").warn_dependency_requirement_mismatches(
    ["numpy"]
)
Terms(timezone="UTC", holidays="NL")
load_params()
