"""Bringing a market's files up to date, before `fetch` copies them."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from meritcast.common.errors import InputError
from meritcast.common.files import digest_path
from meritcast.project.paths import MarketPaths, ProjectPaths
from meritcast.project.roster import Listed, series_of_file
from meritcast.sources import replaced
from meritcast.sources.collect import Kept, find_files
from meritcast.sources.spec import MarketSpec, read_spec

if TYPE_CHECKING:
    from meritcast.sources.downloads.estimate import Estimate
    from meritcast.sources.downloads.run import Run, Wanted


class Downloader:
    """The downloads of one run of a project, whose markets share the services' limits.

    Args:
        project: The project's paths.
        markets: The markets that the run will download. The deployed ones should come first, as
            ``roster`` lists them, so that no neighbour uses up a quota before them.
    """

    def __init__(self, project: ProjectPaths, markets: Mapping[str, Listed]) -> None:
        self._project = project
        self._markets = markets
        self._restored: set[Path] = set()
        self._done: set[Path] = set()

    def download(self, name: str, spec: MarketSpec) -> None:
        """Restore any archive that this machine lacks, and ask each address for what is new.

        The series of one market file share its downloads.
        """
        file = self._markets[name].file
        if file in self._done:
            return
        self._restore(name, spec)
        if any(source.url for source in spec.sources):
            # Its libraries are slow to import.
            from meritcast.sources.downloads.refresh import refresh_in

            for warning in refresh_in(self._run, self._wanted(name, spec)):
                print(warning, file=sys.stderr)
        self._done.add(file)

    def estimate(self) -> "Estimate":
        """Return the requests that the markets still need, and their time."""
        return self._run.left()

    @cached_property
    def _run(self) -> "Run":
        from meritcast.sources.downloads.run import Run

        wanted = []
        for name, market in self._markets.items():
            with suppress(InputError, OSError):  # The market's own job reports the mistake.
                spec = read_spec(market.file, series_of_file(self._project, market.file))
                self._restore(name, spec)
                if any(source.url for source in spec.sources):
                    wanted.append(self._wanted(name, spec))
        return Run(wanted)

    def _wanted(self, name: str, spec: MarketSpec) -> "Wanted":
        from meritcast.sources.downloads.run import Wanted

        market = self._markets[name]
        return Wanted(name, market.file, spec, is_neighbour=not market.is_deployed)

    def _restore(self, name: str, spec: MarketSpec) -> None:
        file = self._markets[name].file
        if file not in self._restored:
            Kept(self._project.of_market(name).raw).restore_archives(file, spec)
            self._restored.add(file)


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
