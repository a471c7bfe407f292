"""The step `replay`: the issue times between two runs, answered afterwards to be scored too.

A replay comes from the version that was champion then, on what was known then. Nobody was given
it, so it is kept apart from the issued forecasts.
"""

from contextlib import suppress

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import DAY
from meritcast.operation.deployment import Deployment
from meritcast.operation.issued import forecast_archive, keep_forecast
from meritcast.operation.timing import wall_clock
from meritcast.walk.forecaster import TrainedModel
from meritcast.walk.request import as_known

_FARTHEST_BACK = 7 * DAY


def run(deployment: Deployment) -> None:
    """Replay the issue times since the last issued forecast, if the product replays any."""
    schedule = deployment.product.schedule
    now = deployment.issued
    market = deployment.market
    last = None
    with suppress(InputError):  # A damaged issue has an alert of its own.
        last = forecast_archive(deployment.paths.forecasts).before(now)
    version = last and deployment.versions.named(last.about.version or "")
    if not (schedule.replays and last and version):
        return
    since = max(pd.Timestamp(last.about.issued), pd.Timestamp(version.tags["trained_at"]))
    issues = schedule.issues(market)
    issues = issues[(issues > max(since, now - _FARTHEST_BACK)) & (issues < now)]
    replays = forecast_archive(deployment.paths.replays)
    if issues.empty or replays.current(since):
        return
    champion = deployment.load(version).with_late_inputs(True)
    walker = deployment.walker(now)
    baseline = TrainedModel.train(walker, walker.catalog.recipe(walker.product.baseline))
    recent_rows = walker.rows.recent(2 + _FARTHEST_BACK.days)
    replies, baselines = [], []
    for issued in issues:
        rows = recent_rows.take(recent_rows["issued"] == issued.to_datetime64())
        if not len(rows):
            continue
        with suppress(InputError):  # The prices before this issue time are missing.
            request = as_known(champion.request, market, {"issued": issued.isoformat()})
            replies.append(champion.answer(request))
            baselines.append(baseline.reply(rows))
    if replies:
        table = pd.concat(replies)
        changes = {"issued": since.isoformat(), "until": table["time"].iloc[-1], "source": "replay"}
        changes |= {"written": wall_clock().isoformat(timespec="seconds"), "reason": ""}
        keep_forecast(replays, last.about.model_copy(update=changes), table, pd.concat(baselines))
