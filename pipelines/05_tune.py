"""Tune each model with Optuna, and rank them by time-ordered cross-validation."""

import meritcast

with meritcast.stage("tune") as stage:
    ranking = meritcast.tune(stage.load("features"))
    stage.save(ranking)
