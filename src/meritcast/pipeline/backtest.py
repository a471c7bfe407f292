"""Stage: score each tuned candidate on the held-out window, and keep its forecasts."""

import pandas as pd

from meritcast.backtest.evaluate import backtest, held_out
from meritcast.backtest.memory import save_forecasts
from meritcast.common.files import write_json, write_text
from meritcast.market.clock import date_of
from meritcast.pipeline.layout import Paths
from meritcast.pipeline.work import open_walker, skipped
from meritcast.tuning.ranking import Ranking


def run(market_name: str, product_name: str) -> None:
    paths = Paths(market_name, product_name)
    if skipped(paths, paths.forecasts, paths.metrics, paths.daily_loss):
        return
    walker, recipes = open_walker(paths), Ranking.load(paths.ranking).recipes
    results = backtest(walker, recipes, *held_out(walker, recipes), "Backtesting")
    save_forecasts(walker, paths.forecasts)
    scores = {r.recipe.model: pd.Series(r.scores).dropna().round(4).to_dict() for r in results}
    write_json(paths.metrics, scores)
    daily = results[0].daily_loss.rename(date_of).rename("loss").rename_axis("day")
    write_text(paths.daily_loss, daily.dropna().to_csv(lineterminator="\n"))
