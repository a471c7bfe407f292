"""Score the tuned models on the last days, which no trial has seen."""

import meritcast


def evaluate(stage: meritcast.Stage) -> None:
    scores = meritcast.evaluate(stage.load("features"), stage.load("ranking"))
    stage.save(scores)


meritcast.run_step("backtest", evaluate)
