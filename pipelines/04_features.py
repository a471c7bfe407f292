"""Build a product's inputs: a row per interval, with only what was known at its issue time."""

import meritcast

with meritcast.stage("features") as stage:
    features = meritcast.build_features(stage.load("snapshot"), stage.product, stage.settings)
    stage.save(features)
