"""The pages in reports/, and a market's charts as files."""

from collections.abc import Collection
from contextlib import suppress

from meritcast.common.errors import InputError
from meritcast.common.files import read_json, replacing, write_text
from meritcast.project.jobs import Job
from meritcast.project.paths import PRODUCT_STEPS, MarketPaths, Paths, ProjectPaths
from meritcast.project.roster import forecasts_of
from meritcast.report.analysis import analyses_in
from meritcast.report.bulletin import Bulletin
from meritcast.report.figures import Figure, pngs
from meritcast.report.health import Health
from meritcast.report.leaderboard import Leaderboard
from meritcast.report.page import (
    Section,
    render,
    render_failure,
    render_index,
    stamp_of,
    stamp_script,
)
from meritcast.report.results import Results

_QUALITY_FORMAT = 1  # This repeats the format in market/quality.py, which is slow to import.


def write_report(paths: MarketPaths) -> None:
    """Write a market's HTML report and its charts. Without a table, write why there is none."""
    if not paths.has_table:
        causes = Job("report", paths).upstream("stopped")
        write_text(paths.stamp, stamp_script(""))
        return write_text(paths.report, render_failure(paths.market, causes))
    sections = write_page(paths)
    with replacing(paths.plots) as folder:
        folder.mkdir()
        for section in sections:
            for key, png in pngs(section.figures).items():
                (folder / f"{section.board.product}-{key}.png").write_bytes(png)


def write_page(paths: MarketPaths) -> list[Section]:
    """Write a market's HTML report from what the last steps have left, and return its sections."""
    bulletin = Bulletin.or_empty(paths.bulletin)
    quality = read_json(paths.quality, _QUALITY_FORMAT)
    sections = [
        _section(product_paths, bulletin.of(product_paths.product))
        for product_paths in forecasts_of(paths, paths.market)
    ]
    analyses = analyses_in(paths.analyses)
    write_text(paths.report, render(paths.market, bulletin, quality, sections, analyses))
    write_text(paths.stamp, stamp_script(stamp_of([bulletin], analyses)))
    return sections


def write_index(project: ProjectPaths, markets: Collection[str]) -> dict[str, Bulletin]:
    """List the markets, and return their bulletins. Those of former markets are removed."""
    for former in {*project.markets_with_bulletins()} - {*markets}:
        project.of_market(former).bulletin.unlink()
    bulletins = {name: Bulletin.or_empty(project.of_market(name).bulletin) for name in markets}
    # The report of a market named `index` takes the list's place.
    if project.index.stem not in markets:
        write_text(project.index, render_index(bulletins))
        write_text(project.of_market("index").stamp, stamp_script(stamp_of(bulletins.values())))
    return bulletins


def _section(paths: Paths, health: Health | None) -> Section:
    board = Leaderboard.load(paths.leaderboard)
    # After a failure, the product's outputs may be from different runs.
    figures: tuple[Figure, ...] = ()
    if board.entries and not any(Job(step, paths).stopped for step in PRODUCT_STEPS):
        with suppress(InputError):  # The next `dvc repro` makes damaged results again.
            figures = Results.load(paths.results).figures
    return Section(board, health, figures)
