"""`meritcast issue` and `meritcast rewind`, which read the markets without DVC."""

from meritcast.api.market import Market
from meritcast.api.stages.fetch import fetch
from meritcast.api.stages.ingest import ingest, save_table
from meritcast.common.errors import InputError, NoStoreError
from meritcast.operation.publish import issue_without_refit
from meritcast.project import record, rewind
from meritcast.project.issue_folders import REWOUND
from meritcast.project.jobs import Job
from meritcast.project.market_files import Downloader
from meritcast.project.params import check_markets
from meritcast.project.paths import MarketPaths, ProjectPaths
from meritcast.project.report import write_report
from meritcast.project.roster import forecasts_of, listed, roster, series_of_file
from meritcast.sources.raw import save_raw
from meritcast.sources.spec import read_spec


def issue(project: ProjectPaths) -> None:
    """Download, renew the tables, issue from the standing champions, and write the reports."""
    check_markets(project)
    if not any(paths.ledger.exists() for paths in forecasts_of(project)):
        raise NoStoreError("There is no champion to issue from. Run `dvc repro` first.")
    record.restore(project)
    markets = roster(project, with_data=True)
    downloader = Downloader(project, markets)
    for name in markets:
        paths = project.of(name, "")
        # Without its receipt, the next `dvc repro` reads the market again, and renews the snapshot.
        job = Job("ingest", paths)
        job.start()
        with job.contained():
            save_table(_read(paths, downloader), paths)
    issue_without_refit(project)
    for name in roster(project):
        paths = project.of(name, "")
        job = Job("report", paths)
        job.start()
        with job.contained():
            write_report(paths)


def go_back(paths: MarketPaths) -> str:
    """Set aside the forecasts that knew later prices than the market has now, and say so."""
    downloader = Downloader(paths, {paths.market: listed(paths, paths.market)})
    last = _read(paths, downloader).priced[-1]
    if not rewind.has_later(paths, last):
        raise InputError(f"No forecast of {paths.market} is ahead of its data. Nothing was moved.")
    count = rewind.rewind(paths, last)
    return (
        f"{paths.market} is back at {last.isoformat()}. {count:,} later forecasts and plans are in "
        f"folders named {REWOUND}/. Run `dvc repro`."
    )


def _read(paths: MarketPaths, downloader: Downloader) -> Market:
    market = listed(paths, paths.market)
    file = market.file
    downloader.download(paths.market, read_spec(file, series_of_file(paths, file)))
    files = fetch(file, paths.raw)
    save_raw(paths.raw, files)  # `dvc push` takes the files from there.
    return ingest(file, files).with_target(market.series)
