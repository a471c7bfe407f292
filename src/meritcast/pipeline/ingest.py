"""Stage: read the raw files into the market's table, and assess its quality."""

import sys
from pathlib import Path

from meritcast.common.files import write_json
from meritcast.market.quality import FORMAT, assess
from meritcast.pipeline.layout import MarketPaths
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
    reading.market.save(paths.table)
    write_json(paths.quality, {"format": FORMAT, **quality})
