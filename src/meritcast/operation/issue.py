"""Issuing the latest forecast: the champion's, from what has come, or else the baseline's."""

from datetime import UTC, datetime
from typing import Any

import pandas as pd

from meritcast.common.errors import InputError, MissingDataError, describe, raise_if_general
from meritcast.common.files import digest, write_text
from meritcast.operation.archive import Archive, Metadata
from meritcast.operation.deployment import Deployment
from meritcast.registry.versions import Version
from meritcast.walk.forecaster import TrainedModel
from meritcast.walk.request import as_known


def issue(deployment: Deployment) -> None:
    if not (version := deployment.versions.named("champion")):
        return
    archive, market = Archive(deployment.paths.forecasts), deployment.market
    more = deployment.product.presentation.options_of(market).values()
    key = digest(version.key, deployment.data_key(market), *more)
    if not ((archived := archive.current(deployment.issued)) and archived.about.key == key):
        archive.keep(*_forecast(deployment, version, key))
    write_text(deployment.paths.latest, archive.text(deployment.issued))


def asked(deployment: Deployment) -> dict[str, Any]:
    """Return the options of the daily run's request."""
    presentation = deployment.product.presentation
    options = presentation.daily_options | presentation.options_of(deployment.market)
    return {"issued": deployment.issued.isoformat(), **options}


def _forecast(
    deployment: Deployment, version: Version, key: str
) -> tuple[Metadata, pd.DataFrame, pd.DataFrame]:
    options, issued = deployment.product.presentation.daily_options, deployment.issued.isoformat()
    table, reason, thresholds = None, "", deployment.market.rules.thresholds
    try:
        champion = deployment.load(version)
        try:
            question = as_known(
                champion.reduce(False).request, deployment.market, asked(deployment)
            )
        except InputError as error:
            reason = _without_remedy(error)
            question = as_known(champion.reduce().request, deployment.market, asked(deployment))
        table = champion.reduce().answer(question)
        thresholds = question.get("thresholds", thresholds)
    except Exception as error:
        raise_if_general(error)
        reason = _without_remedy(error)

    # A baseline reads only prices. It is asked the champion's question, with its thresholds.
    walker = deployment.walker(deployment.issued, catalog=deployment.catalog_at(thresholds))
    if not len(walker.rows) or walker.rows["issued"][-1] != deployment.issued.to_datetime64():
        raise InputError(f"No forecast is issued. {reason} Add the prices up to that time.")
    baseline = TrainedModel.train(walker, walker.catalog.recipe(walker.product.baseline))
    benchmark = baseline.reply(walker.rows, **options)
    about = Metadata(
        issued=issued,
        until=benchmark["time"].iloc[-1],
        priced_until=deployment.market.priced[-1].isoformat(),
        resolution=deployment.market.rules.resolution,
        written=datetime.now(UTC).isoformat(timespec="seconds"),
        source="fallback" if reason else "champion",
        model=walker.product.baseline if table is None else version.tags["model"],
        version=None if table is None else version.number,
        reason=reason,
        thresholds=baseline.product.rules.thresholds,
        key=key,
    )
    return about, benchmark if table is None else table, benchmark


def _without_remedy(error: Exception) -> str:
    """A request's remedies are not those of the daily run."""
    return error.problem if isinstance(error, MissingDataError) else describe(error)
