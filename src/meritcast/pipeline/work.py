"""The walkers that the stages open, and the recipes that are still in the running."""

from meritcast.backtest.cluster import pool_for
from meritcast.backtest.walk import Walker
from meritcast.common.files import read_json, remove
from meritcast.common.parquet import read_header, read_parquet
from meritcast.market.rules import Rules
from meritcast.pipeline.features import FORMAT
from meritcast.pipeline.layout import Paths
from meritcast.products.params import load_params
from meritcast.products.recipe import Recipe
from meritcast.products.rows import Rows
from meritcast.tuning.ranking import Ranking


def clear_if_skipped(paths: Paths, stage: str) -> bool:
    """Say whether the product is skipped for this market, and then drop a stage's outputs."""
    if skipped := bool(read_header(paths.features, FORMAT)["skipped"]):
        for path in paths.outputs(stage):
            remove(path)
    return skipped


def open_walker(paths: Paths) -> Walker:
    """Return a walker over the features of the snapshot."""
    params = load_params()
    frame, header = read_parquet(paths.features, FORMAT)
    product = params.product(paths.product, Rules(**header["rules"]))
    return Walker(product, Rows.from_frame(frame), params.seed, pool_for(params), paths.memory)


def contenders(paths: Paths) -> list[Recipe]:
    """Return the tuned recipes that came through their backtests, best first."""
    scored = read_json(paths.metrics, None)
    return [recipe for recipe in Ranking.load(paths.ranking).recipes if recipe.model in scored]
