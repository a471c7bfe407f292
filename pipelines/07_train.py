"""Train the top-ranked model on the whole snapshot. It is the challenger."""

import meritcast


def train(stage: meritcast.Stage) -> None:
    features, ranking, scores = map(stage.load, ["features", "ranking", "scores"])
    stage.save(meritcast.train_best(features, ranking, scores))


meritcast.run_step("train", train)
