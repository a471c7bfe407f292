"""Bringing a market's archives up to date."""

from pathlib import Path

from meritcast.common.errors import InputError
from meritcast.sources.archive import Downloads
from meritcast.sources.downloads.run import Run, Wanted
from meritcast.sources.spec import MarketSpec


def refresh(path: Path, spec: MarketSpec) -> list[str]:
    """Do ``refresh_in`` for the market file at ``path``, in a run of its own."""
    market = Wanted(path.stem, path, spec)
    return refresh_in(Run([market]), market)


def refresh_in(run: Run, market: Wanted) -> list[str]:
    """Fetch what is new or still open to revision, and return any warnings.

    A source that gives nothing is an error only if nothing else can fill its columns.
    """
    path, spec = market.path, market.spec
    warnings = []
    fruitless = []
    for update in run.download(market):
        if update.archive.files():
            warnings += update.warnings()
        else:
            fruitless.append(update)

    empty_sources = [source for update in fruitless for source in update.sources]
    filled_columns: set[str] = set()
    for source in spec.sources:
        if source not in empty_sources:
            filled_columns.update(source.columns)
    for update in fruitless:
        reason = update.problem or update.last_reason or "the server has no file for these dates"
        problem = f"nothing could be fetched from {update.client.host} for {update.names}: {reason}"
        required = [source for source in update.sources if not source.optional]
        lacks_a_column = any(source.columns.keys() - filled_columns for source in required)
        if lacks_a_column and not Downloads.former(path, spec):
            raise InputError(f"{path}: {problem}. Check `url` and `since`.")
        warnings.append(f"{path}: {problem}. Going on without it.")
    return warnings
