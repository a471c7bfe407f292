"""Reading what the stages from `features` to `backtest` have written."""

from meritcast.common.files import read_json
from meritcast.common.parquet import read_arrow
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.project.params import load_params
from meritcast.project.paths import Paths
from meritcast.tuning.ranking import Ranking
from meritcast.walk.walker import Walker

FEATURES_FORMAT = 1


def open_walker(paths: Paths) -> Walker:
    """Return a walker over the features of the snapshot."""
    params = load_params(paths.root)
    cells, header = read_arrow(paths.features, FEATURES_FORMAT)
    catalog = params.catalog(paths.product, Rules(**header["rules"]))
    return Walker(
        catalog, Rows.from_frame(cells.to_pandas()), params.seed, params.pool, paths.cache
    )


def scored_recipes(paths: Paths) -> list[Recipe]:
    """Return the tuned recipes that came through their backtests, best first."""
    scored = read_json(paths.metrics, None)
    return [recipe for recipe in Ranking.load(paths.ranking).recipes if recipe.model in scored]
