"""Recording a battery's true charge, and planning again from the issued forecast."""

from datetime import datetime

import pandas as pd

from meritcast.api.live_asset import LiveAsset
from meritcast.common.errors import InputError
from meritcast.decisions.charge import charge_of
from meritcast.operation.live_site import LiveSite
from meritcast.project.paths import ProjectPaths
from meritcast.report.plans import PlanCard

_CLOCKS_DIFFER = pd.Timedelta(minutes=5)  # A sender's clock may be this far ahead.


def record_state(
    project: ProjectPaths, name: str, stored: float | str, at: str | datetime | None
) -> tuple[PlanCard, pd.DataFrame]:
    """Record a charge, and return the asset's card and new plan. The caller holds the lock."""
    asset = LiveAsset.named(project, name)
    mwh = charge_of(asset.live.site, stored)
    now, time = _times(asset.live, at)
    asset.record.add_charge(time, mwh)
    return asset.planned_again(now)


def _times(live: LiveSite, at: str | datetime | None) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return the time of the new plan, and the time of the charge."""
    now, is_by_wall_clock = live.clock_time
    if at is None:
        now = now.tz_convert("UTC").ceil("s").tz_convert(now.tz)
        return now, now
    clock = live.site.rules.clock
    time = clock.parse(at.isoformat() if isinstance(at, datetime) else at, "`at`")
    time = time.tz_convert("UTC").floor("s").tz_convert(clock.timezone)
    # Where the wall clock does not count, a charge may move the market's own time on.
    latest = now + _CLOCKS_DIFFER if is_by_wall_clock else live.forecast.table.index[-1]
    if time > latest:
        raise InputError(
            f"`at` is {time.isoformat()}, and it is now {now.isoformat()}. Check its time zone."
        )
    books = live.settled[1]
    if books and time < books.state.at:
        raise InputError(
            f"`at` is {time.isoformat()}, and that day is settled. Give a charge from "
            f"{books.state.at.astimezone(time.tz).isoformat()} on."
        )
    return max(now, time), time
