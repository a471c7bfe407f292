"""A market's HTML report, and its charts as files for `dvc plots`."""

import html

from meritcast.common.config import read_yaml
from meritcast.common.files import read_json, replacing, write_text
from meritcast.market.quality import FORMAT
from meritcast.market.table import Market
from meritcast.project.failures import Job
from meritcast.project.figures import figures
from meritcast.project.paths import PRODUCT_STAGES, MarketPaths, Paths
from meritcast.report.figures import live_figure, pngs
from meritcast.report.health import Health
from meritcast.report.leaderboard import Leaderboard
from meritcast.report.page import Section, render


def write_report(paths: MarketPaths) -> None:
    if not paths.has_table:
        causes = html.escape(" ".join(Job("report", paths).upstream("stopped")))
        return write_text(paths.report, f"<!doctype html><meta charset=utf-8><p>{causes}</p>\n")
    products = read_yaml(paths.params)["products"]
    sections = [_section(paths.of(paths.market, product)) for product in products]
    with replacing(paths.plots) as folder:
        folder.mkdir()
        for section in sections:
            for key, png in pngs(section.figures).items():
                (folder / f"{section.board.product}-{key}.png").write_bytes(png)
    rules, quality = Market.load(paths.table).rules, read_json(paths.quality, FORMAT)
    write_text(paths.report, render(paths.market, rules, quality, sections))


def _section(paths: Paths) -> Section:
    board = Leaderboard.load(paths.leaderboard)
    health = Health.load(paths.health) if paths.health.exists() else None
    shown = []
    if health and health.skill and len(health.skill.daily) > 1:
        shown.append(live_figure(health.skill, board.subject))
    # After a failure, the product's outputs may be from different runs.
    if board.entries and not any(Job(s, paths).stopped for s in PRODUCT_STAGES):
        shown += figures(paths)
    return Section(board, health, shown)
