"""Stage: a market's HTML report, and its charts as files for `dvc plots`."""

import html

from meritcast.common.config import PARAMS_FILE, read_yaml
from meritcast.common.files import read_json, replacing, write_text
from meritcast.market.quality import FORMAT
from meritcast.market.table import Market
from meritcast.pipeline.exhibits import figures
from meritcast.pipeline.layout import PRODUCT_STAGES, MarketPaths, Paths
from meritcast.pipeline.troubles import Job
from meritcast.report.figures import live_figure, pngs
from meritcast.report.health import Health
from meritcast.report.leaderboard import Leaderboard
from meritcast.report.page import Section, render


def run(market_name: str) -> None:
    paths = MarketPaths(market_name)
    if not paths.has_table:
        causes = html.escape(" ".join(Job("report", market_name).earlier("stopped")))
        return write_text(paths.report, f"<!doctype html><meta charset=utf-8><p>{causes}</p>\n")
    products = read_yaml(PARAMS_FILE)["products"]
    sections = [_section(Paths(market_name, product)) for product in products]
    with replacing(paths.plots) as folder:
        folder.mkdir()
        for section in sections:
            for key, png in pngs(section.figures).items():
                (folder / f"{section.board.product}-{key}.png").write_bytes(png)
    rules, quality = Market.load(paths.table).rules, read_json(paths.quality, FORMAT)
    write_text(paths.report, render(market_name, rules, quality, sections))


def _section(paths: Paths) -> Section:
    board = Leaderboard.load(paths.leaderboard)
    health = Health.load(paths.health) if paths.health.exists() else None
    shown = []
    if health and health.skill and len(health.skill.daily) > 1:
        shown.append(live_figure(health.skill, board.subject))
    # After a failure, the product's outputs may be from different runs.
    if board.entries and not any(Job(s, *paths.pair).stopped for s in PRODUCT_STAGES):
        shown += figures(paths)
    return Section(board, health, shown)
