"""What the stages from `features` to `backtest` write, and reading it again."""

from typing import Any

import pandas as pd

from meritcast.common.files import read_json
from meritcast.common.parquet import read_header, read_parts, write_parts
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.market.terms import stored_rules
from meritcast.project.params import market_params
from meritcast.project.paths import Paths
from meritcast.tuning.ranking import Ranking
from meritcast.walk.walker import Walker

# The formats of features. The second adds a base product's rows, and the market behind them.
# The third has a record for each column.
_FORMATS = 1, 2, 3
# The names of those further parts in the file start with these.
_BASE = "base/"
_MARKET = "market/"


def save_features(paths: Paths, rules: Rules, rows: Rows | str) -> None:
    """Write the rows, or why the product is skipped."""
    parts = {"": pd.DataFrame()}
    header: dict[str, Any] = {"rules": rules.model_dump(mode="json"), "skipped": rows}
    if isinstance(rows, Rows):
        parts = {"": rows.to_frame()}
        header["skipped"] = None
        if rows.base:
            parts[_BASE] = rows.base.to_frame()
        if market := rows.market:
            parts |= {f"{_MARKET}{name}/": frame for name, frame in market.frames().items()}
            header["market"] = market.rules.model_dump(mode="json")
    write_parts(paths.features, parts, _FORMATS[-1], **header)


def features_header(paths: Paths) -> tuple[Rules, str | None]:
    """Return the rules of the features, and why the product is skipped, if it is."""
    header = read_header(paths.features, *_FORMATS)
    return stored_rules(header["rules"]), header["skipped"]


def open_walker(paths: Paths) -> Walker:
    """Return a walker over the features of the snapshot."""
    params = market_params(paths)
    parts, header = read_parts(paths.features, *_FORMATS)
    catalog = params.catalog(paths.product, stored_rules(header["rules"]))
    frames = {
        name.removeprefix(_MARKET).removesuffix("/"): frame
        for name, frame in parts.items()
        if name.startswith(_MARKET)
    }
    market = MarketData.of_frames(stored_rules(header["market"]), frames) if frames else None
    base = Rows(Rows.from_frame(parts[_BASE]).columns, None, market) if _BASE in parts else None
    rows = Rows(Rows.from_frame(parts[""]).columns, base, market)
    return Walker(catalog, rows, params.seed, params.pool, paths.cache)


def scored_recipes(paths: Paths) -> list[Recipe]:
    """Return the tuned recipes that came through their backtests, best first."""
    scored = read_json(paths.metrics, None)
    return [recipe for recipe in Ranking.load(paths.ranking).recipes if recipe.model in scored]
