"""The walker that the stages after `features` open on its file."""

from meritcast.backtest.memory import load_forecasts
from meritcast.backtest.walk import Walker
from meritcast.common.parquet import read_parquet
from meritcast.market.rules import Rules
from meritcast.pipeline.features import FORMAT
from meritcast.pipeline.layout import Paths
from meritcast.products.params import load_params
from meritcast.products.rows import Rows


def open_walker(paths: Paths, recall: bool = False) -> Walker:
    """With ``recall``, it starts with the forecasts that the backtest stage has made."""
    params = load_params()
    frame, header = read_parquet(paths.features, FORMAT)
    product = params.product(paths.product, Rules(**header["rules"]))
    walker = Walker(product, Rows.from_frame(frame), params.seed, params.jobs)
    if recall:
        load_forecasts(walker, paths.forecasts)
    return walker
