"""Recording what has really cleared, and planning again from the issued forecasts."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from meritcast.api.live_asset import LiveAsset
from meritcast.common.errors import InputError
from meritcast.decisions.trading.fills import MOST_BYTES, read_fills
from meritcast.decisions.trading.gates import windows
from meritcast.decisions.trading.orders import Commitment
from meritcast.operation.live_site import LiveSite
from meritcast.project.paths import ProjectPaths
from meritcast.report.plans import PlanCard

_SAME_PRICE = 0.05  # A fill within this share of the published price needs no note.


def content_of(fills: pd.DataFrame | str | PathLike[str]) -> tuple[bytes, str]:
    """Return the content of a table or a file of fills, and what messages call it."""
    if isinstance(fills, pd.DataFrame):
        return fills.to_csv(index=False).encode(), "`fills`"
    if not Path(fills).is_file():
        raise InputError(f"There is no file {fills}. Name the file of the fills.")
    with Path(fills).open("rb") as file:
        return file.read(MOST_BYTES + 1), str(fills)


def record_fills(
    project: ProjectPaths, name: str, data: bytes, source: str
) -> tuple[PlanCard, pd.DataFrame, list[str]]:
    """Record the fills of a file's content. Return the asset's card, its new plan, and notes.

    ``source`` is what messages call the file. The caller holds the project's lock.
    """
    asset = LiveAsset.named(project, name)
    live, site = asset.live, asset.live.site
    if not site.bids:
        raise InputError(f"{name} gives no orders, so it has no fills. See `trade` in {site.file}.")
    now = live.clock_time[0]
    standing, forecasts = live.situation(now, lambda *_: {})
    if not standing.books:
        raise InputError(f"{name} has no plan yet. Run `dvc repro` first.")
    first = pd.Timestamp(standing.books.state.at).tz_convert(now.tz)
    gates = windows(site, forecasts, standing.fills, now)
    fills = read_fills(data, source, site, {s: (first, max(window)) for s, window in gates.items()})
    asset.record.add_fills(fills, now)
    return *asset.planned_again(now), _notes(live, fills)


def _notes(live: LiveSite, fills: Sequence[Commitment]) -> list[str]:
    """Return how many fills there are, and a note on each series whose prices look mistaken."""
    notes = {"": f"Recorded the fills of {len(fills):,} interval{'s' if len(fills) > 1 else ''}."}
    for fill in fills:
        venue = live.site.venues[fill.series]
        published = live.series[fill.series].prices.published.get(fill.start)
        if not fill.mw or published is None:
            continue
        excess = fill.price - published
        if (excess if venue.trade.paid == "bid" else abs(excess)) > _SAME_PRICE * abs(published):
            notes.setdefault(
                fill.series,
                f"{fill.series} is recorded at {fill.price:g} for {fill.start:%A %H:%M}, where "
                f"{published:g} {venue.rules.unit_label} was published. If that is a slip, send "
                "the fill again.",
            )
    return list(notes.values())
