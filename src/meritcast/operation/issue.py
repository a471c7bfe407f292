"""Issuing the latest forecast: the champion's, from what has come, or else the baseline's."""

from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, MissingDataError, describe, raise_if_general
from meritcast.common.files import digest, write_text
from meritcast.market.clock import iso
from meritcast.market.screen import new_suspects
from meritcast.operation.archive import Archive, Archived, Metadata, as_csv
from meritcast.operation.deployment import Deployment
from meritcast.registry.versions import Version
from meritcast.walk.forecaster import TrainedModel
from meritcast.walk.request import as_known


def issue(deployment: Deployment) -> None:
    """Keep the forecast that is due, and write `latest.csv`, which never moves back in time."""
    if not (version := deployment.versions.named("champion")):
        return
    archive, market, due = Archive(deployment.paths.forecasts), deployment.market, deployment.issued
    if archive.has_later(due):
        return
    more = deployment.product.presentation.options_of(market).values()
    key = digest(version.key, deployment.data_key(market, due), *more)
    archived = archive.sound(due)
    # Once its prices are published, a revision would be no forecast.
    if not (
        archived and (archived.about.key == key or after_auction(deployment, archived) is not None)
    ):
        archive.keep(*_forecast(deployment, version, key))
    archived = archive.current(due)
    assert archived
    if (table := after_auction(deployment, archived)) is None:
        return write_text(deployment.paths.latest, archived.text)
    is_out = market.table["price"].reindex(table.index).notna()
    if "missing" in table:
        table["missing"] = table["missing"].mask(is_out, "")
    source = np.where(is_out, "published", archived.about.source)
    table = table.set_axis(iso(table.index)).assign(issued=archived.about.issued, source=source)
    write_text(deployment.paths.latest, as_csv(table.rename_axis("time").reset_index()))


def after_auction(deployment: Deployment, archived: Archived) -> pd.DataFrame | None:
    """Return an issue with the prices that have been published since, if there are any."""
    market, rules = deployment.market, deployment.market.rules
    if not rules.has_auction:
        return None
    table = archived.by_time(rules.clock)
    if market.table["price"].reindex(table.index[:1]).isna().all():
        return None
    terms = rules.model_copy(update={"thresholds": archived.about.thresholds})
    return deployment.product.presentation.after_auction(table, market, terms)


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
        suspects = [*new_suspects(deployment.market, deployment.issued)]
        if suspects and deployment.product.inputs.allows_late_inputs:
            reason = reason or f"The newest values of {', '.join(suspects)} are suspect."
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
