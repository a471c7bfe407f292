"""The step `update`: the second issue after an auction, and `latest.csv`."""

import numpy as np

from meritcast.common.files import write_text
from meritcast.forecasting.forecast import Forecast
from meritcast.operation.deployment import Deployment
from meritcast.operation.issued import (
    IssuedForecast,
    as_issued,
    forecast_archive,
    forecast_text,
    keep_forecast,
)
from meritcast.operation.tables import as_csv
from meritcast.operation.timing import wall_clock


def run(deployment: Deployment) -> None:
    """Write the newest issue to `latest.csv`, with the results of any auction since."""
    entry = forecast_archive(deployment.paths.forecasts).newest()
    if not entry:
        return
    market = deployment.market
    first = as_issued(entry, market.rules.clock)
    second = first.after_auction(market)
    if second is None:
        return write_text(deployment.paths.latest, entry.text)
    is_published = second.is_published
    if not is_published.all():
        _keep_second_issue(deployment, entry, first, second)
    table = second.table.assign(
        issued=entry.about.issued, source=np.where(is_published, "published", entry.about.source)
    )
    if "missing" in table:
        table["missing"] = table["missing"].mask(is_published, "")
    write_text(deployment.paths.latest, as_csv(table))


def _keep_second_issue(
    deployment: Deployment, entry: IssuedForecast, first: Forecast, second: Forecast
) -> None:
    """Archive the intervals that are still open. The first issue is their baseline."""
    archive = forecast_archive(deployment.paths.updates)
    market = deployment.market
    is_open = ~second.is_published
    forecast = second.take(is_open)
    issued = second.results_at(market.rules)
    changes = {
        "issued": issued.isoformat(),
        "priced_until": market.priced[-1].isoformat(),
        "written": wall_clock().isoformat(timespec="seconds"),
    }
    about = entry.about.model_copy(update=changes)
    standing = archive.sound(issued)
    if not standing or standing.text != forecast_text(forecast.table, about):
        keep_forecast(archive, about, forecast.table, first.table[is_open], forecast.to_bytes())
