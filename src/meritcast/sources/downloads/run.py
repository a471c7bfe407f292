"""One run's downloads for all its markets: their plan, their progress, and what they share."""

import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from meritcast.common.errors import InputError
from meritcast.sources.archive import Downloads
from meritcast.sources.downloads.estimate import Estimate, Need, duration, estimate
from meritcast.sources.downloads.pace import Allowance
from meritcast.sources.downloads.update import Update
from meritcast.sources.spec import MarketSpec, Source

_WORTH_TELLING_SECONDS = 10
_SECONDS_BETWEEN_LINES = 20
# A server that keeps refusing is left alone this long, even if it names no pause.
_LEAST_PAUSE_SECONDS = 300
# Two archives of one address hold the same replies, if their sources agree in these keys.
_KEYS_OF_REQUESTS = {"url", "headers", "since", "until", "every", "ahead_days", "page_size"}


@dataclass(frozen=True)
class Wanted:
    """A market to download.

    Attributes:
        name: What the lines of progress call the market.
        path: The market file, beside which the archives are kept.
        spec: The content of the market file.
        is_neighbour: If so, the market copies what the run has fetched for another market.
    """

    name: str
    path: Path
    spec: MarketSpec
    is_neighbour: bool = False

    def updates(self) -> list[Update]:
        """Return an update for each of the market's addresses."""
        by_address: dict[str, list[Source]] = {}
        for source in self.spec.sources:
            if source.url:
                by_address.setdefault(source.url, []).append(source)
        return [
            Update(Downloads.of(self.path, sources[0]), sources, self.spec.clock)
            for sources in by_address.values()
        ]


class Run:
    """The downloads of some markets, one market after another.

    Progress is printed as whole lines, so that it reads the same on a terminal and in a log.

    Args:
        markets: The markets, in the order in which they will be downloaded.
    """

    def __init__(self, markets: list[Wanted]) -> None:
        self._paths = list(dict.fromkeys(market.path for market in markets))
        self._needs: dict[Downloads, Need] = {}
        planned = set()
        for market in markets:
            updates = []
            with suppress(InputError, OSError):  # A damaged archive fails only its own download.
                updates = market.updates()
            for update in updates:
                requests = _requests_of(market, update)
                if not (market.is_neighbour and requests in planned):
                    self._needs.setdefault(update.archive, update.need())
                planned.add(requests)
        self._fetched: dict[str, Downloads] = {}
        self._paused_until: dict[Allowance, float] = {}
        self._requests_made = 0
        self._last_line_at: float | None = None

    def left(self) -> Estimate:
        """Return the requests that are still to be made, and their time."""
        return estimate(
            need for need in self._needs.values() if not self._is_paused(need.allowance)
        )

    def download(self, market: Wanted) -> list[Update]:
        """Bring a market's archives up to date, and return what was done for each address."""
        if self._last_line_at is None:
            self._announce()
        updates = market.updates()
        for update in updates:
            requests = _requests_of(market, update)
            if market.is_neighbour and requests in self._fetched:
                update.archive.copy_from(self._fetched[requests])
            else:
                self._fetch(market, update)
                if update.archive.files() and not update.problem:
                    self._fetched[requests] = update.archive
            self._needs.pop(update.archive, None)
        return updates

    def _fetch(self, market: Wanted, update: Update) -> None:
        """Run an update, unless its server has asked another update of this run for a pause."""
        allowance = update.client.allowance
        if self._is_paused(allowance):
            update.hold_until(self._paused_until[allowance])

        def after_window(need: Need) -> None:
            self._requests_made += update.requests_per_window
            self._needs[update.archive] = need
            self._tell(market, update)

        update.run(after_window)
        if update.pause_asked_until:
            earliest = time.time() + _LEAST_PAUSE_SECONDS
            self._paused_until[allowance] = max(update.pause_asked_until, earliest)

    def _is_paused(self, allowance: Allowance) -> bool:
        return self._paused_until.get(allowance, 0) > time.time()

    def _announce(self) -> None:
        self._last_line_at = time.monotonic()
        left = self.left()
        if left.seconds >= _WORTH_TELLING_SECONDS:
            print(f"Downloading: {left}. If it is stopped, the next run goes on.", file=sys.stderr)

    def _tell(self, market: Wanted, update: Update) -> None:
        """Print how far the run is, unless the last line was printed only a moment ago."""
        if time.monotonic() - (self._last_line_at or 0) < _SECONDS_BETWEEN_LINES:
            return
        self._last_line_at = time.monotonic()
        left = self.left()
        place = ""
        if len(self._paths) > 1 and market.path in self._paths:
            place = f" ({self._paths.index(market.path) + 1} of {len(self._paths)})"
        total = self._requests_made + left.requests
        print(
            f"{market.name}{place}: {update.names} from {update.client.host}. "
            f"{self._requests_made:,} of {total:,} requests, about {duration(left.seconds)} left.",
            file=sys.stderr,
        )


def _requests_of(market: Wanted, update: Update) -> str:
    """Return a text that is equal for two updates that would make the same requests."""
    return market.spec.timezone + update.sources[0].model_dump_json(include=_KEYS_OF_REQUESTS)
