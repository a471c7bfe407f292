"""Reading the raw files into the market's table, its quality report and its snapshot."""

import sys
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from os import PathLike
from pathlib import Path

from meritcast.api.market import Market
from meritcast.common.errors import InputError
from meritcast.common.files import digest, write_json
from meritcast.market.quality import FORMAT, assess
from meritcast.project.jobs import Job
from meritcast.project.params import market_params
from meritcast.project.paths import PRODUCT_STEPS, MarketPaths, Paths, ProjectPaths, experiment
from meritcast.project.rewind import require_progress
from meritcast.project.roster import listed, series_of_file
from meritcast.project.snapshot import snapshot
from meritcast.project.thresholds import with_thresholds
from meritcast.sources.assemble import assemble
from meritcast.sources.parsed import remembering
from meritcast.sources.raw import RawFile
from meritcast.sources.spec import read_spec


def ingest(market_file: str | PathLike[str], files: Sequence[RawFile]) -> Market:
    """Return the market in some raw files, read as its market file says.

    Args:
        market_file: The path of the market file.
        files: What ``fetch`` gave for that market file.

    Example::

        market = meritcast.ingest("markets/demo.yaml", files)
    """
    path = Path(market_file)
    project = ProjectPaths(Path())
    kept = project.scratch / "parsed" / digest(str(path))
    spec = read_spec(path, series_of_file(project, path))
    with remembering(kept) if project.params.exists() else nullcontext() as read:
        return Market(**vars(assemble(path, spec, files, read)))


def save_table(market: Market, paths: MarketPaths) -> Market:
    """Write the table and its quality report, and return the market as it was written.

    That is as the listed series sees it, and with its thresholds.
    """
    listing = listed(paths, paths.market)
    market = market.with_target(listing.series)
    if not experiment():
        require_progress(paths, market.priced[-1])
    if listing.is_deployed:
        market = with_thresholds(market, paths)
    quality = assess(market)
    quality["findings"] += market.notes
    for note in market.notes:
        print(f"{paths.market}: {note}", file=sys.stderr)
    market.save(paths.table)
    write_json(paths.quality, {"format": FORMAT, **quality})
    return market


def save_market(market: Market, paths: Paths) -> None:
    """Write the table, its quality report, and the snapshot that models are tuned on."""
    market = save_table(market, paths)
    params = market_params(paths)
    earlier = None
    with suppress(InputError):  # The first run finds no snapshot.
        earlier = Market.load(paths.snapshot)
    jobs = [
        Job(step, paths.of(paths.market, product))
        for step in PRODUCT_STEPS
        for product in params.products
    ]
    failed = any(failure.kind in ("stopped", "model") for job in jobs for failure in job.failures)
    snapshot(market, earlier, params.retune, failed).save(paths.snapshot)
