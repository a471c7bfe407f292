"""Stage: keep a market's files as they came."""

from pathlib import Path

from meritcast.pipeline.layout import MarketPaths
from meritcast.sources.raw import collect, save_raw
from meritcast.sources.spec import read_spec


def run(market: str, market_file: str) -> None:
    path = Path(market_file)
    save_raw(MarketPaths(market).raw, collect(path, read_spec(path)))
