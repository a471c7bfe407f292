"""The issue times between two runs, answered afterwards so that the live scores cover them too.

A replay comes from the version that was champion then, on what was known then. Nobody was given
it, so it is kept apart from the issued forecasts.
"""

from contextlib import suppress
from datetime import UTC, datetime

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import DAY
from meritcast.operation.archive import Archive
from meritcast.operation.deployment import Deployment
from meritcast.walk.forecaster import TrainedModel
from meritcast.walk.request import as_known

_FARTHEST_BACK = 7 * DAY


def replay(deployment: Deployment) -> None:
    schedule, now, market = deployment.product.schedule, deployment.issued, deployment.market
    last = None
    with suppress(InputError):  # A damaged issue has an alert of its own.
        last = Archive(deployment.paths.forecasts).before(now)
    if not (schedule.replays and last):
        return
    if not (version := deployment.versions.named(last.about.version or "")):
        return
    since = max(map(pd.Timestamp, (last.about.issued, version.tags["trained_at"])))
    issues = schedule.issues(market)
    issues = issues[(issues > max(since, now - _FARTHEST_BACK)) & (issues < now)]
    replays = Archive(deployment.paths.replays)
    if issues.empty or replays.current(since):
        return

    champion, walker = deployment.load(version).reduce(), deployment.walker(now)
    baseline = TrainedModel.train(walker, walker.catalog.recipe(walker.product.baseline))
    rows, pairs = walker.rows.recent(2 + _FARTHEST_BACK.days), []
    for issued in issues:
        with suppress(InputError):  # its prices are missing
            reply = champion.answer(
                as_known(champion.request, market, {"issued": issued.isoformat()})
            )
            if len(own := rows.take(rows["issued"] == issued.to_datetime64())):
                pairs.append((reply, baseline.reply(own)))
    if pairs:
        replies, benchmarks = (pd.concat(each) for each in zip(*pairs, strict=True))
        written = datetime.now(UTC).isoformat(timespec="seconds")
        changes = {
            "issued": since.isoformat(),
            "until": replies["time"].iloc[-1],
            "written": written,
        }
        about = last.about.model_copy(update=changes | {"source": "replay", "reason": ""})
        replays.keep(about, replies, benchmarks)
