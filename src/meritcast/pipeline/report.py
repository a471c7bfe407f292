"""Stage: a market's HTML report, and its charts as files for `dvc plots`."""

from meritcast.backtest.evaluate import backtest, held_out
from meritcast.common.files import read_json, replacing, write_text
from meritcast.market.quality import FORMAT
from meritcast.market.table import Market
from meritcast.pipeline.layout import MarketPaths, Paths
from meritcast.pipeline.work import open_walker
from meritcast.products.params import load_params
from meritcast.report.leaderboard import Leaderboard
from meritcast.report.page import Section, render
from meritcast.report.plots import draw
from meritcast.tuning.ranking import Ranking


def run(market_name: str) -> None:
    paths = MarketPaths(market_name)
    market = Market.load(paths.table)
    sections = [_section(Paths(market_name, product), market) for product in load_params().products]
    with replacing(paths.plots) as folder:
        folder.mkdir()
        for section in sections:
            for key, png in section.images.items():
                (folder / f"{section.board.product}-{key}.png").write_bytes(png)
    write_text(
        paths.report, render(market_name, market, read_json(paths.quality, FORMAT), sections)
    )


def _section(paths: Paths, market: Market) -> Section:
    if not (board := Leaderboard.load(paths.leaderboard)).entries:
        return Section(board, [], {})
    walker = open_walker(paths, recall=True)
    recipes = Ranking.load(paths.ranking).recipes
    results = backtest(walker, recipes, *held_out(walker, recipes))
    exhibits = results[0].product.exhibits(
        {r.recipe.model: r.rows for r in results}, market.rules.currency
    )
    images = {e.key: draw(e, board.subject) for e in exhibits if e.kind != "table"}
    return Section(board, exhibits, images)
