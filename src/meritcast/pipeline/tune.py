"""Stage: tune each candidate on the folds before the held-out window, and rank them."""

from meritcast.backtest.evaluate import held_out
from meritcast.pipeline.layout import Paths
from meritcast.pipeline.work import open_walker, skipped
from meritcast.tuning.tune import tune


def run(market_name: str, product_name: str) -> None:
    paths = Paths(market_name, product_name)
    if skipped(paths, paths.ranking):
        return
    walker = open_walker(paths)
    product = walker.product
    defaults = [product.recipe(model) for model in product.candidates if not product.lacks(model)]
    first, _ = held_out(walker, defaults)
    trials = product.params.tuning.trials
    tune(walker, product.candidates, first, trials, paths.studies).save(paths.ranking)
