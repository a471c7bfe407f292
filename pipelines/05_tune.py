"""Tune each model with Optuna by time-ordered cross-validation, and rank them on unseen days."""

import meritcast


def tune(stage: meritcast.Stage) -> None:
    ranking = meritcast.tune(stage.load("features"))
    stage.save(ranking)


meritcast.run_step("tune", tune)
