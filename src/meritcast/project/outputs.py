"""Reading what the stages from `features` to `backtest` have written."""

from meritcast.common.files import read_json
from meritcast.common.parquet import read_parts
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.project.params import load_params
from meritcast.project.paths import Paths
from meritcast.tuning.ranking import Ranking
from meritcast.walk.walker import Walker

FEATURES_FORMATS = 1, 2  # the second can hold the rows of a base product too
BASE_PART = "base/"


def open_walker(paths: Paths) -> Walker:
    """Return a walker over the features of the snapshot."""
    params = load_params(paths.root)
    parts, header = read_parts(paths.features, *FEATURES_FORMATS)
    catalog = params.catalog(paths.product, Rules(**header["rules"]))
    base = Rows.from_frame(parts[BASE_PART]) if BASE_PART in parts else None
    rows = Rows(Rows.from_frame(parts[""]).columns, base)
    return Walker(catalog, rows, params.seed, params.pool, paths.cache)


def scored_recipes(paths: Paths) -> list[Recipe]:
    """Return the tuned recipes that came through their backtests, best first."""
    scored = read_json(paths.metrics, None)
    return [recipe for recipe in Ranking.load(paths.ranking).recipes if recipe.model in scored]
