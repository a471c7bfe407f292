"""Stage: read the raw files into the market's table, assess it, and renew its snapshot if due."""

import sys
from contextlib import suppress
from pathlib import Path

from meritcast.common.errors import InputError
from meritcast.common.files import write_json
from meritcast.market.quality import FORMAT, assess
from meritcast.market.table import Market
from meritcast.pipeline.layout import PRODUCT_STAGES, MarketPaths
from meritcast.pipeline.schedule import snapshot
from meritcast.pipeline.troubles import Job
from meritcast.products.params import load_params
from meritcast.sources.assemble import assemble
from meritcast.sources.raw import load_raw
from meritcast.sources.spec import read_spec


def run(market: str, market_file: str) -> None:
    path, paths = Path(market_file), MarketPaths(market)
    reading = assemble(path, read_spec(path), load_raw(paths.raw))
    quality = assess(reading.market)
    quality["findings"] += reading.notes
    for note in reading.notes:
        print(f"{market}: {note}", file=sys.stderr)
    kept = None
    with suppress(InputError):  # there is none yet
        kept = Market.load(paths.snapshot)
    params = load_params()
    jobs = [Job(stage, market, product) for stage in PRODUCT_STAGES for product in params.products]
    failed = any(trouble.kind in ("stopped", "model") for job in jobs for trouble in job.troubles)
    snapshot(reading.market, kept, params.retune, failed).save(paths.snapshot)
    reading.market.save(paths.table)
    write_json(paths.quality, {"format": FORMAT, **quality})
