"""Optuna studies over time-ordered folds. Private."""

__all__: list[str] = []
