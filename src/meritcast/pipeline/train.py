"""Stage: train the top-ranked recipe on the newest data."""

from meritcast.backtest.forecaster import Forecaster
from meritcast.pipeline.layout import Paths
from meritcast.pipeline.work import open_walker, skipped
from meritcast.tuning.ranking import Ranking


def run(market_name: str, product_name: str) -> None:
    paths = Paths(market_name, product_name)
    if skipped(paths, paths.models):
        return
    top = Ranking.load(paths.ranking).recipes[0]
    Forecaster.train(open_walker(paths, recall=True), top).save(paths.models)
