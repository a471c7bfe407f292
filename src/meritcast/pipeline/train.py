"""Stage: train the top-ranked recipe on all of the snapshot, or the next if that one fails."""

from meritcast.backtest.forecaster import Forecaster
from meritcast.pipeline.layout import Paths
from meritcast.pipeline.troubles import Job
from meritcast.pipeline.work import clear_if_skipped, contenders, open_walker


def run(market_name: str, product_name: str) -> None:
    paths, job = Paths(market_name, product_name), Job("train", market_name, product_name)
    if clear_if_skipped(paths, job.stage):
        return
    walker = open_walker(paths)
    for recipe in contenders(paths):
        with job.contained_unless_baseline(recipe.model, walker.product.baseline):
            return Forecaster.train(walker, recipe).save(paths.models)
