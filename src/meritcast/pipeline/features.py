"""Stage: write every candidate input of the snapshot, each row as known at its issue time."""

import pandas as pd

from meritcast.common.parquet import write_parquet
from meritcast.market.table import Market
from meritcast.pipeline.layout import Paths
from meritcast.products.params import load_params

FORMAT = 1


def run(market_name: str, product_name: str) -> None:
    paths = Paths(market_name, product_name)
    market = Market.load(paths.snapshot)
    product = load_params().product(product_name, market.rules)
    rules = product.rules.model_dump(mode="json")
    reason = product.pointless(market.rules)
    frame = pd.DataFrame() if reason else product.all_rows(market).to_frame()
    write_parquet(paths.features, frame, FORMAT, rules=rules, skipped=reason)
