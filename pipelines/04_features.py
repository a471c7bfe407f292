"""Build a product's inputs: a row per interval, with only what was known at its issue time."""

import meritcast


def build(stage: meritcast.Stage) -> None:
    features = meritcast.build_features(stage.load("snapshot"), stage.product, stage.settings)
    stage.save(features)


meritcast.run_step("features", build)
