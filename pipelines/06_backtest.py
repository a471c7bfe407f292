"""Score the tuned models on the last days, which no trial has seen."""

import meritcast

with meritcast.stage("backtest") as stage:
    scores = meritcast.evaluate(stage.load("features"), stage.load("ranking"))
    stage.save(scores)
