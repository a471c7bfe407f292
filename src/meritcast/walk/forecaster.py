"""A trained model with its calibration: what is saved, registered and served."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, MissingDataError
from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.composition import Fitted
from meritcast.forecasting.forecast import STORED_PATHS, Forecast, order_of
from meritcast.forecasting.product import Product
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.requests import Predicted, Reply
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import iso
from meritcast.market.screen import new_suspects, with_suspects
from meritcast.market.table import MarketData
from meritcast.walk import request, saved
from meritcast.walk.learnt import Learnt
from meritcast.walk.screening import PendingSummary, Summary, screened_request
from meritcast.walk.walker import Walker


@dataclass(frozen=True)
class Answer:
    """A trained model's answer to one request."""

    reply: Reply
    predicted: Predicted
    has_paths: bool  # Whether the product can draw paths from the distribution.

    @property
    def table(self) -> pd.DataFrame:
        """The product's table, with ``time`` as text."""
        table = self.reply.table
        return table.assign(time=iso(table["time"])) if "time" in table else table

    def to_bytes(self) -> bytes | None:
        """Return the whole distribution for ``Forecast.stored``, if the table has one."""
        table, distribution = self.reply
        path_order = None
        if distribution and self.has_paths:
            paths = self.predicted.calibrator.paths(self.predicted.rows, STORED_PATHS)
            path_order = order_of(paths)
        return Forecast(table, distribution=distribution, path_order=path_order).to_bytes()


@dataclass(frozen=True)
class TrainedModel:
    """Answers requests, and never learns from them.

    Later releases call ``load``, ``request``, ``answer`` and ``issue`` on saved copies of this
    class, so those methods keep their shape.

    Attributes:
        learnt: The fitted model and its calibration.
        summary: Of the history that the model was trained on.
        trained_at: The model knows nothing from after this issue time.
        had_days: The days of prices that it learnt from. No request needs to bring more.
        allows_late_inputs: Whether it answers without an input that is due and has not come.
    """

    learnt: Learnt
    summary: Summary | PendingSummary
    trained_at: pd.Timestamp
    had_days: int
    allows_late_inputs: bool = False

    @classmethod
    def train(cls, walker: Walker, recipe: Recipe, day: int | None = None) -> Self:
        """Return the model as a backtest has it on ``day``: by default the rows' last day."""
        day = int(walker.rows.days[-1]) if day is None else day
        learnt = Learnt.on(walker, recipe, day)
        issued = walker.product.clock.local(walker.rows.between(day, day)["issued"])[0]
        assert walker.rows.market
        summary = PendingSummary(walker.rows.market, issued)
        return cls(learnt, summary, issued, walker.history.days_found(day))

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Return the model that ``save`` wrote."""
        learnt, summary, header = saved.load(folder)
        trained_at = learnt.catalog.product.clock.parse(header["trained_at"], saved.HEADER)
        return cls(learnt, summary, trained_at, header["had_days"], header["allows_late_inputs"])

    def save(self, folder: Path) -> None:
        """Write the model in place of ``folder``, as ``saved.py`` describes."""
        facts = {
            "trained_at": self.trained_at.isoformat(),
            "had_days": self.had_days,
            "allows_late_inputs": self.allows_late_inputs,
        }
        saved.save(folder, self.learnt, self.summary, facts)

    @property
    def catalog(self) -> Catalog:
        """The product and its models."""
        return self.learnt.catalog

    @property
    def product(self) -> Product:
        """The product, as params.yaml had it when the model was trained."""
        return self.learnt.catalog.product

    @property
    def fitted(self) -> Fitted:
        """The fitted model, with its recipe and its members."""
        return self.learnt.fitted

    @property
    def modules(self) -> list[str]:
        """The modules that are loaded by name to run the model."""
        parts = self.learnt.with_base()
        return [module for part in parts for module in part.catalog.modules(part.fitted.recipe)]

    def request(self, table: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
        """Return the request for a market's flat ``table`` and a user's ``options``.

        The request has the ``table`` and ``params`` to pass to ``answer``, and the same table as a
        screened ``market`` for ``respond``. It also tells the model's ``trained_at``, and the
        ``note`` and ``thresholds`` that go with the answer, and the ``zones`` of any neighbours'
        columns.
        """
        params = {
            name: value
            for name, value in options.items()
            if name not in ("issued", "assume") and value is not None
        }
        product = self.product.for_request(params)
        unknown = params.keys() - product.requests.options.keys()
        if unknown:
            raise InputError(f"`{min(unknown)}` does not apply to {product.name}. Leave it out.")
        market = request.from_flat(self.product, table)
        issued = request.issue_time(product, market, options.get("issued"), "`issued`")
        market = request.assuming(product, market, issued, options.get("assume", pd.DataFrame()))
        market = self._screened_and_cut(product, market, issued)
        return {
            "table": request.to_frame(market),
            "params": {"issued": issued.isoformat(), **params},
            "trained_at": self.trained_at.isoformat(),
            "note": product.requests.note,
            "thresholds": product.rules.thresholds,
            "market": market,
            "zones": {name: series.zone for name, series in product.rules.series.items()},
        }

    def respond(self, question: Mapping[str, Any]) -> Answer:
        """Answer what ``request`` has returned, without reading and screening its table again."""
        options = dict(question["params"])
        issued = self.product.clock.parse(options.pop("issued"), "issued")
        return self._from_market(
            self.product.for_request(options), question["market"], issued, options
        )

    def answer(
        self, table: pd.DataFrame, issued: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """Return the product's table for a request's ``table``, which may hold raw values."""
        return self._from_table(table, issued, options).table

    def issue(
        self, table: pd.DataFrame, issued: str | None = None, **options: Any
    ) -> tuple[pd.DataFrame, bytes | None]:
        """Return what ``answer`` does, and the whole distribution for ``Forecast.stored``."""
        answer = self._from_table(table, issued, options)
        return answer.table, answer.to_bytes()

    def forecast(self, market: MarketData, issued: pd.Timestamp, **options: Any) -> pd.DataFrame:
        """Return the product's table for one issue time of a market, which may hold raw values."""
        return self._from_raw_market(market.for_products(), issued, options).table

    def reply(self, rows: Rows, /, **options: Any) -> pd.DataFrame:
        """Return the product's table for the last issue among ``rows`` of features."""
        return self._from_rows(self.product.for_request(options), rows, (), options).table

    def cut(self, product: Product, market: MarketData, issued: pd.Timestamp) -> MarketData:
        """Return just what a forecast reads, as known at ``issued``, or say what is missing."""
        return request.cut(
            product,
            market.for_products(),
            issued,
            self.allows_late_inputs,
            self.learnt.days_read,
            self.had_days,
        )

    def _screened_and_cut(
        self, product: Product, market: MarketData, issued: pd.Timestamp
    ) -> MarketData:
        first_day = request.first_day_read(product, issued, self.learnt.days_read)
        market = screened_request(product, market, issued, self.summary.columns, first_day)
        return self.cut(product, market, issued)

    # A request takes each of these steps in turn. The public methods enter at different steps.

    def _from_table(
        self, table: pd.DataFrame, issued: str | None, options: Mapping[str, Any]
    ) -> Answer:
        market = request.from_frame(self.product, table, self.allows_late_inputs)
        time = request.issue_time(self.product, market, issued, "issued")
        return self._from_raw_market(market, time, options)

    def _from_raw_market(
        self, market: MarketData, issued: pd.Timestamp, options: Mapping[str, Any]
    ) -> Answer:
        product = self.product.for_request(options)
        market = self._screened_and_cut(product, market, issued)
        return self._from_market(product, market, issued, options)

    def _from_market(
        self, product: Product, market: MarketData, issued: pd.Timestamp, options: Mapping[str, Any]
    ) -> Answer:
        with_base = bool(self.learnt.base)
        rows = product.rows(market, pd.DatetimeIndex([issued]), with_base, self.summary.extremes)
        if not len(rows):
            raise MissingDataError(
                f"The {product.name} forecast issued at {issued.isoformat()} lacks "
                f"{product.rules.name_of('price')} for the whole day before.",
                "Add it, or ask for another issue time with `issued`.",
            )
        suspects = [product.rules.name_of(name) for name in new_suspects(market, issued)]
        if self.learnt.reads_neighbours:
            suspects += request.late_neighbours(market, issued)
        return self._from_rows(product, rows, suspects, options)

    def _from_rows(
        self, product: Product, features: Rows, suspects: Sequence[str], options: Mapping[str, Any]
    ) -> Answer:
        rows = self.learnt.forecast(product, features)
        model = self.fitted.model
        passed_on = {name: rows[name] for name in model.extras}
        late = np.full(len(rows), "", object)
        if self.allows_late_inputs:
            late = rows.missing(product.rules.name_of)
        if suspects or late.any():
            passed_on["missing"] = np.array(with_suspects(late, suspects), object)
        predicted = Predicted(rows, model, self.learnt.calibrator_for(product), passed_on)
        reply = product.requests.reply(predicted, options)
        return Answer(reply, predicted, has_paths="paths" in product.requests.options)
