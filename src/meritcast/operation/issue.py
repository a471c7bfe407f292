"""The step `issue`: the champion's forecast, from what has come, or else the baseline's."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from meritcast.common.errors import InputError, MissingDataError, describe, raise_if_general
from meritcast.market.screen import new_suspects
from meritcast.operation.deployment import Deployment
from meritcast.operation.issued import (
    ForecastAbout,
    IssuedForecast,
    as_issued,
    forecast_archive,
    forecast_text,
    keep_forecast,
)
from meritcast.registry.versions import Version
from meritcast.walk.forecaster import TrainedModel
from meritcast.walk.request import as_known, require_no_hindsight


@dataclass(frozen=True)
class _Answer:
    """What the champion gave. Without a ``table`` it could not answer, and ``reason`` says why."""

    table: pd.DataFrame | None
    distribution: bytes | None
    reason: str
    thresholds: tuple[float, ...] | None


def run(deployment: Deployment) -> None:
    """Archive the forecast that is due, unless it repeats the last one for that issue time."""
    version = deployment.versions.named("champion")
    due = deployment.issued
    archive = forecast_archive(deployment.paths.forecasts)
    if not version or archive.has_later(due):
        return
    standing = archive.sound(due)
    try:
        if standing and _is_overtaken(standing, deployment):
            return
    except InputError:  # Its distribution is damaged, so it is issued anew.
        standing = None
    answer = _ask_champion(deployment, version)
    if answer.table is None:
        baseline = _baseline(deployment, answer)
        table = baseline
        model = deployment.product.baseline
        number = None
    else:
        baseline = None  # It is worked out below, and only if the forecast is new.
        table = answer.table
        model = version.tags["model"]
        number = version.number
    about = ForecastAbout(
        issued=due.isoformat(),
        until=table["time"].iloc[-1],
        priced_until=deployment.market.priced[-1].isoformat(),
        resolution=deployment.market.rules.resolution,
        source="fallback" if answer.reason else "champion",
        model=model,
        version=number,
        reason=answer.reason,
        thresholds=answer.thresholds,
    )
    if standing and standing.text == forecast_text(table, about):
        return
    if baseline is None:
        baseline = _baseline(deployment, answer)
    keep_forecast(archive, about, table, baseline, answer.distribution)


def daily_request(deployment: Deployment) -> dict[str, Any]:
    """Return the options with which the daily run asks the champion."""
    requests = deployment.product.requests
    options = requests.daily_options | requests.options_of(deployment.market)
    return {"issued": deployment.issued.isoformat(), **options}


def _is_overtaken(standing: IssuedForecast, deployment: Deployment) -> bool:
    """Say whether an auction has set the issue's prices, so that a revision comes too late."""
    market = deployment.market
    return as_issued(standing, market.rules.clock).after_auction(market) is not None


def _ask_champion(deployment: Deployment, version: Version) -> _Answer:
    """Ask the champion with all its inputs or, if some are late, without those."""
    market = deployment.market
    options = daily_request(deployment)
    reason = ""
    try:
        champion = deployment.load(version)
        try:
            request = as_known(champion.with_late_inputs(False).request, market, options)
        except InputError as error:
            reason = _without_remedy(error)
            request = as_known(champion.with_late_inputs(True).request, market, options)
        require_no_hindsight(deployment.issued, request["trained_at"])
        table, distribution = champion.with_late_inputs(True).issue(request)
    except Exception as error:
        raise_if_general(error)
        return _Answer(None, None, _without_remedy(error), market.rules.thresholds)
    suspects = list(new_suspects(market, deployment.issued))
    if suspects and deployment.product.inputs.allows_late_inputs and not reason:
        reason = f"The newest values of {', '.join(suspects)} are suspect."
    thresholds = request.get("thresholds") or market.rules.thresholds
    return _Answer(table, distribution, reason, thresholds)


def _baseline(deployment: Deployment, answer: _Answer) -> pd.DataFrame:
    """Return the baseline's answer to the champion's question. A baseline reads only prices."""
    walker = deployment.walker(deployment.issued, catalog=deployment.catalog_at(answer.thresholds))
    if not len(walker.rows) or walker.rows["issued"][-1] != deployment.issued.to_datetime64():
        raise InputError(f"No forecast is issued. {answer.reason} Add the prices up to that time.")
    baseline = TrainedModel.train(walker, walker.catalog.recipe(walker.product.baseline))
    return baseline.reply(walker.rows, **deployment.product.requests.daily_options)


def _without_remedy(error: Exception) -> str:
    """Describe an error without its remedy, which is meant for a request and not a run."""
    return error.problem if isinstance(error, MissingDataError) else describe(error)
