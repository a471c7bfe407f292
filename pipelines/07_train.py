"""Train the top-ranked model on the whole snapshot. It is the challenger."""

import meritcast

with meritcast.stage("train") as stage:
    features, ranking, scores = map(stage.load, ["features", "ranking", "scores"])
    stage.save(meritcast.train_best(features, ranking, scores))
