"""Issuing the latest forecast: the champion's, or the baseline's where an input is late."""

from datetime import UTC, datetime

import pandas as pd

from meritcast.backtest.forecaster import Forecaster
from meritcast.common.errors import InputError, describe, raise_if_general
from meritcast.common.files import digest, write_text
from meritcast.monitor.archive import About, Archive
from meritcast.pipeline.desk import Desk
from meritcast.registry.versions import Version


def issue(desk: Desk) -> None:
    if not (version := desk.versions.named("champion")):
        return
    archive, key = Archive(desk.paths.forecasts), digest(version.key, desk.known)
    if not ((kept := archive.current(desk.issued)) and kept.about.key == key):
        archive.keep(*_forecast(desk, version, key))
    write_text(desk.paths.latest, archive.text(desk.issued))


def _forecast(desk: Desk, version: Version, key: str) -> tuple[About, pd.DataFrame, pd.DataFrame]:
    options, issued = desk.product.kept_options, desk.issued.isoformat()
    table, reason, thresholds = None, "", desk.market.rules.thresholds
    try:
        champion = desk.load(version)
        question = champion.request(desk.market.table, issued=issued, **options)
        table, thresholds = champion.answer(question), question.get("thresholds", thresholds)
    except Exception as error:
        raise_if_general(error)
        reason = describe(error).partition(" Add ")[0]

    # A baseline reads only prices. It is asked the champion's question, with its thresholds.
    walker = desk.walker(desk.issued, desk.product_at(thresholds))
    if not len(walker.rows) or walker.rows["issued"][-1] != desk.issued.to_datetime64():
        raise InputError(f"No forecast is issued. {reason} Add the prices up to that time.")
    baseline = Forecaster.train(walker, walker.product.recipe(walker.product.baseline))
    benchmark = baseline.reply(walker.rows, **options)
    about = About(
        issued=issued,
        until=benchmark["time"].iloc[-1],
        priced_until=desk.market.priced[-1].isoformat(),
        resolution=desk.market.rules.resolution,
        written=datetime.now(UTC).isoformat(timespec="seconds"),
        source="fallback" if table is None else "champion",
        model=walker.product.baseline if table is None else version.tags["model"],
        version=None if table is None else version.number,
        reason=reason,
        thresholds=baseline.product.rules.thresholds,
        key=key,
    )
    return about, benchmark if table is None else table, benchmark
