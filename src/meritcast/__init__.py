"""Wholesale electricity price forecasts, from a market's files to a served model.

The names in ``__all__`` are public, and docs/python.md shows them. Every module and subpackage
but ``estimators`` is private, and may change in any release.
"""

from meritcast.common.lazy import lazy_names

__version__ = "0.4.0"

# __init__.pyi repeats these for type checkers.
_MODULES = {
    "InputError": "common.errors",
    "Model": "forecasting.model",
    "ModelSettings": "forecasting.model",
    "Search": "forecasting.model",
    "Prediction": "forecasting.prediction",
    "Rows": "forecasting.rows",
    "Market": "api.market",
    "read": "api.market",
    "backtest": "api.backtest",
    "BacktestResult": "api.backtest_models",
    "compare": "api.compare",
    "ComparisonResult": "api.compare",
    "train": "api.forecaster",
    "load": "api.forecaster",
    "Forecaster": "api.forecaster",
    "plan": "api.plan",
    "orders": "api.plan",
    "budget": "api.budget",
    "size": "api.size",
    "Project": "api.project",
    "stage": "api.stage",
    "run_step": "api.stage",
    "Stage": "api.stage",
    "fetch": "api.stages.fetch",
    "ingest": "api.stages.ingest",
    "build_features": "api.stages.features",
    "tune": "api.stages.tune",
    "evaluate": "api.stages.backtest",
    "train_best": "api.stages.train",
    "estimators": "estimators",
}
__all__ = [*_MODULES, "__version__"]
__getattr__ = lazy_names(__name__, _MODULES)


def __dir__() -> list[str]:
    return __all__
