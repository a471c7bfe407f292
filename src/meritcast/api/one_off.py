"""Asking without a project: a model is trained for the one question."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from meritcast.api.champion import Question
from meritcast.api.choice import choose
from meritcast.api.market import require_market
from meritcast.api.request import Time, options_for, require_dated_quotes
from meritcast.market.table import MarketData
from meritcast.registry.loaded import InProcess
from meritcast.walk.forecaster import TrainedModel
from meritcast.walk.request import as_known, issue_time
from meritcast.walk.walker import Walker


def one_off_question(
    market: MarketData,
    product: str,
    model: str | None,
    params: Mapping[str, Any],
    issued: Time,
    options: Mapping[str, Any],
) -> tuple[Question, str, list[str]]:
    """Train on what was known at the issue time. Return the question, the model and notes."""
    market = require_market(market)
    settings, catalog, model = choose(market, product, model, params)
    quotes = options.get("quotes")
    options = options_for(product, market, issued, options)
    latest = catalog.product.schedule.latest_issue(market.complete_until())
    time = min(issue_time(catalog.product, market, options["issued"], "`issued`"), latest)
    if time < latest:
        require_dated_quotes(product, market, quotes)
    walker = Walker(catalog, catalog.product.rows_until(market, time), settings.seed, settings.pool)
    trained = TrainedModel.train(walker, catalog.recipe(model))
    answering = InProcess(replace(trained, allows_late_inputs=settings.allows_late_inputs))
    asked = Question(answering, as_known(answering.request, market, options), market.rules, product)
    notes = [f"Skipped {name}: {why}." for name, why in catalog.lost_members(model).items()]
    return asked, model, notes
