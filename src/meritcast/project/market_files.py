"""Bringing a market's files up to date, before `fetch` copies them."""

import sys
from pathlib import Path
from typing import Any

from meritcast.common.files import digest_path
from meritcast.project.paths import MarketPaths
from meritcast.sources import replaced
from meritcast.sources.collect import Kept, find_files
from meritcast.sources.spec import MarketSpec


def download(market_file: Path, spec: MarketSpec, paths: MarketPaths, done: set[Path]) -> None:
    """Restore any archive that this machine lacks, and ask each address for what is new.

    The series of one market file share its downloads. ``done`` gathers the files of this run.
    """
    if market_file in done:
        return
    Kept(paths.raw).restore_archives(market_file, spec)
    if any(source.url for source in spec.sources):
        from meritcast.sources.downloads.refresh import refresh  # Its libraries are slow to import.

        for warning in refresh(market_file, spec):
            print(warning, file=sys.stderr)
    done.add(market_file)


def gather(market_file: Path, spec: MarketSpec, paths: MarketPaths) -> list[Any]:
    """Return what the market's raw files are made from, as JSON values."""
    kept = Kept(paths.raw)
    by_source = find_files(market_file, spec, kept)
    kept.mark_seen(by_source)
    absent = [name for files in by_source for name, file in files.items() if Path(name) != file]
    if absent:
        more = f" and {len(absent) - 1} more files" if len(absent) > 1 else ""
        print(
            f"{paths.market}: {absent[0]}{more}: not here, so DVC's copies are used.",
            file=sys.stderr,
        )
    # A simulated market has no files. Its values follow from these keys.
    terms = spec.model_dump(include={"timezone", "holidays", "price_floor", "price_cap"})
    simulated = [source.simulate for source in spec.sources if source.simulate]
    simulations = [[settings.model_dump(mode="json"), terms] for settings in simulated]
    by_source.append({str(file): file for file in replaced.folder_of(market_file).glob("[!.]*")})
    hashes = [{name: digest_path(file) for name, file in files.items()} for files in by_source]
    return [*simulations, *hashes]
