"""Stage: tune each candidate on the folds before the held-out window, and rank them."""

from meritcast.backtest.evaluate import held_out
from meritcast.common.errors import InputError
from meritcast.pipeline.layout import Paths
from meritcast.pipeline.troubles import Job
from meritcast.pipeline.work import clear_if_skipped, open_walker
from meritcast.tuning.shelf import open_shelf
from meritcast.tuning.tune import tune


def run(market_name: str, product_name: str) -> None:
    paths, job = Paths(market_name, product_name), Job("tune", market_name, product_name)
    if clear_if_skipped(paths, job.stage):
        return
    walker = open_walker(paths)
    product = walker.product
    defaults = [product.recipe(model) for model in product.candidates if not product.lacks(model)]
    try:
        first, _ = held_out(walker, defaults)
    except InputError as error:
        if paths.snapshot_is_newest:
            raise
        raise InputError(f"{error} Newer days count from the next `retune`.") from None
    shelf = open_shelf(paths.studies, paths.name)
    ranking = tune(walker, product.candidates, first, product.params.tuning.trials, shelf)
    for model, why in ranking.failed.items():
        job.model_failed(model, why)
    for candidate in ranking.candidates:
        if any(trial.state == "fail" for trial in candidate.trials):
            job.note("trial", f"A trial of {candidate.recipe.model} failed.")
    ranking.save(paths.ranking)
