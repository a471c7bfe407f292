"""A trained model with its calibration: what is saved, registered and served."""

import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, MissingDataError
from meritcast.common.files import read_json, replacing, write_json
from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.forecast import STORED_PATHS, Forecast, order_of
from meritcast.forecasting.own_model import find_files
from meritcast.forecasting.product import Product
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.requests import Predicted, Reply
from meritcast.forecasting.rows import Rows
from meritcast.forecasting.state import pack, unpack
from meritcast.market.clock import iso
from meritcast.market.extremes import Extremes
from meritcast.market.rules import Rules
from meritcast.market.screen import check_assumptions, new_suspects, screened_after, with_suspects
from meritcast.market.suspects import Past
from meritcast.market.table import MarketData
from meritcast.products import product_class
from meritcast.walk import request
from meritcast.walk.history import require_history
from meritcast.walk.steps import Fitted
from meritcast.walk.walker import Walker

_FORMAT = 1
_DAYS_TO_JUDGE_BY = 3  # before those that are read, to tell a day that repeats or stays collapsed
HEADER, ARRAYS = "model.json", "arrays.npz"


@dataclass(frozen=True)
class TrainedModel:
    """Later releases call ``load``, ``request`` and ``answer`` on saved copies of this class."""

    catalog: Catalog
    fitted: Fitted
    calibrator: Calibrator
    trained_at: pd.Timestamp  # it knows nothing from after this issue time
    had_days: int  # of prices. If fewer than usual, a request needs no more.
    earlier: Mapping[str, Past]  # by which a request is screened
    extremes: Extremes  # of the prices that it learnt from
    allows_late_inputs: bool = False  # Whoever stores or asks the model sets it by `late_inputs`.
    base: "TrainedModel | None" = None  # of the product whose forecast it follows

    @property
    def product(self) -> Product:
        return self.catalog.product

    @classmethod
    def train(cls, walker: Walker, recipe: Recipe, day: int | None = None) -> Self:
        """Return the model as a backtest has it on ``day``: by default the rows' last."""
        day = int(walker.rows.days[-1]) if day is None else day
        require_history(walker, [recipe], day)
        calibrator, base = walker.calibrator(recipe, day, paths=True), None
        if walker.base and (followed := walker.followed(recipe, np.array([day]))):
            base = cls.train(walker.base, followed[0], followed[1][0])
        issued = walker.product.clock.local(walker.rows.between(day, day)["issued"])[0]
        assert walker.rows.market
        known = walker.rows.market.as_of(issued)
        return cls(
            walker.catalog,
            walker.fitted(recipe, day),
            calibrator,
            issued,
            base=base,
            had_days=walker.days_found(day),
            earlier=screened_after(known, {})[1],
            extremes=Extremes.of(known),
        )

    @property
    def modules(self) -> list[str]:
        """The modules that are loaded by name to run it."""
        return [
            *self.catalog.modules(self.fitted.recipe),
            *(self.base.modules if self.base else ()),
        ]

    @property
    def days_read(self) -> int:
        """How many days of history its models and its base read, beside its own features."""
        days = [self.catalog.model(recipe).days_read for recipe in self.fitted.recipe.family()]
        if base := self.base:  # whose issue may be the older
            older = math.ceil(base.product.schedule.days_per_issue) - 1
            days += [base.days_read, base.product.inputs.reach_days + older]
        return max(days)

    def cut(self, product: Product, market: MarketData, issued: pd.Timestamp) -> MarketData:
        """Return just what a forecast reads, as known at ``issued``, or say what is missing."""
        return request.cut(
            product, market, issued, self.allows_late_inputs, self.days_read, self.had_days
        )

    def forecast(self, market: MarketData, issued: pd.Timestamp, **options: Any) -> pd.DataFrame:
        """Return the product's table for one issue. Nothing is learnt."""
        return self._forecast(market, issued, options)[0].table

    def _forecast(
        self, market: MarketData, issued: pd.Timestamp, options: dict[str, Any]
    ) -> tuple[Reply, Predicted]:
        product = self.product.for_request(options)
        market = self.cut(product, self._screened(product, market, issued), issued)
        rows = product.rows(market, pd.DatetimeIndex([issued]), bool(self.base), self.extremes)
        if not len(rows):
            raise MissingDataError(
                f"The {product.name} forecast issued at {issued.isoformat()} lacks price for the "
                "whole day before.",
                "Add it, or ask for another issue time with `issued`.",
            )
        return self._reply(rows, [*new_suspects(market, issued)], options)

    def _screened(self, product: Product, market: MarketData, issued: pd.Timestamp) -> MarketData:
        """A request may bring raw values. What it assumes is refused if it cannot be meant."""
        is_assumed = pd.DataFrame(False, market.table.index, market.table.columns)
        is_assumed.loc[product.schedule.horizon(issued)[0] :, product.inputs.assumed] = True
        assumed = market.table[product.inputs.assumed].where(is_assumed)
        check_assumptions(assumed, product.rules, self.earlier)
        first = request.first_day_read(product, issued, self.days_read) - _DAYS_TO_JUDGE_BY
        return screened_after(market, self.earlier, is_assumed, first)[0]

    def reply(self, rows: Rows, /, **options: Any) -> pd.DataFrame:
        """Return the product's table for the last issue among rows of features."""
        return self._reply(rows, (), options)[0].table

    def _reply(
        self, features: Rows, suspects: Sequence[str], options: dict[str, Any]
    ) -> tuple[Reply, Predicted]:
        product = self.product.for_request(options)
        rows = self._predicted(product, features)
        passed_on = {name: rows[name] for name in self.fitted.model.extras}
        late = rows.missing if self.allows_late_inputs else np.full(len(rows), "", object)
        if suspects or late.any():
            passed_on["missing"] = np.array(with_suspects(late, suspects), object)
        issue = Predicted(rows, self.fitted.model, self._calibrator(product), passed_on)
        table, distribution = product.requests.reply(issue, options)
        if "time" in table:
            table = table.assign(time=iso(table["time"]))
        return Reply(table, distribution), issue

    def issue(
        self, table: pd.DataFrame, issued: str | None = None, **options: Any
    ) -> tuple[pd.DataFrame, bytes | None]:
        """Return what ``answer`` does, and the whole distribution for ``Forecast.stored``."""
        market = request.from_frame(self.product, table, self.allows_late_inputs)
        time = request.issue_time(self.product, market, issued, "issued")
        reply, issue = self._forecast(market, time, options)
        order = None
        if reply.distribution and "paths" in self.product.requests.options:
            order = order_of(issue.calibrator.paths(issue.rows, STORED_PATHS))
        return reply.table, Forecast(reply.table, None, reply.distribution, order).to_bytes()

    def _predicted(self, product: Product, features: Rows) -> Rows:
        """Return the last issue's rows, with the model's ``forecast`` before calibration."""
        rows = features.unanswered(features.days[-1])
        rows = rows.take(rows["issued"] == rows["issued"][-1])
        rows = self.fitted.annotate(rows)
        if not (self.base and features.base):
            return rows
        base = self.base._predicted(product.base, features.base)
        if product.follows_distribution:
            base = base.plus(self.base._calibrator(product.base).to_follow(base))
        return product.follow(rows, base)

    def _calibrator(self, product: Product) -> Calibrator:
        """Return what was learnt, in a calibrator that gives the columns which a request wants."""
        (calibrator := product.calibrator(self.fitted.model.settings)).state = self.calibrator.state
        return calibrator

    def answer(
        self, table: pd.DataFrame, issued: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """Forecast from a request's table."""
        market = request.from_frame(self.product, table, self.allows_late_inputs)
        return self.forecast(
            market, request.issue_time(self.product, market, issued, "issued"), **options
        )

    def request(self, table: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
        """Return the ``table`` and ``params`` to ask with, ``trained_at``, and its terms."""
        market = MarketData.of_flat(self.product.rules, table)
        asked = {
            k: v for k, v in options.items() if k not in ("issued", "assume") and v is not None
        }
        product = self.product.for_request(asked)
        if unknown := asked.keys() - product.requests.options.keys():
            raise InputError(f"`{min(unknown)}` does not apply to {product.name}. Leave it out.")
        issued = request.issue_time(product, market, options.get("issued"), "`issued`")
        market = request.assuming(product, market, issued, options.get("assume", pd.DataFrame()))
        market = self._screened(product, market, issued)
        return {
            "table": request.to_frame(self.cut(product, market, issued)),
            "params": {"issued": issued.isoformat(), **asked},
            "trained_at": self.trained_at.isoformat(),
            "note": product.requests.note,
            "thresholds": product.rules.thresholds,
        }

    def save(self, folder: Path) -> None:
        arrays: dict[str, Any] = {}
        header = {"format": _FORMAT, **self._header(arrays)}
        with replacing(folder) as scratch:
            write_json(scratch / HEADER, header)
            np.savez_compressed(scratch / ARRAYS, **arrays)
            for each in filter(None, [self, self.base]):
                for file in each.catalog.files(each.fitted.recipe):
                    (scratch / file.path).parent.mkdir(parents=True, exist_ok=True)
                    (scratch / file.path).write_bytes(file.source)

    def _header(self, arrays: dict[str, Any]) -> dict[str, Any]:
        return {
            "product": self.product.name,
            "params": self.product.params.read_by("train"),
            "rules": self.product.rules.model_dump(mode="json"),
            "recipe": self.fitted.recipe.model_dump(mode="json"),
            "seed": self.fitted.model.seed,
            "trained_at": self.trained_at.isoformat(),
            "reduces": self.allows_late_inputs,
            "had_days": self.had_days,
            "earlier": pack([[name, vars(own)] for name, own in self.earlier.items()], arrays),
            "extremes": pack(asdict(self.extremes), arrays),
            "learnt": pack([_states(self.fitted), self.calibrator.state], arrays),
            **({"base": self.base._header(arrays)} if self.base else {}),
        }

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls._of_header(folder, read_json(folder / HEADER, _FORMAT))

    @classmethod
    def _of_header(cls, folder: Path, header: dict[str, Any]) -> Self:
        base = cls._of_header(folder, header["base"]) if "base" in header else None
        kind = product_class(header["product"])
        params = kind.Params(**header["params"])
        product = kind(Rules(**header["rules"]), params, base and base.product.params)
        try:
            with np.load(folder / ARRAYS, allow_pickle=False) as arrays:
                states, calibration = unpack(header["learnt"], arrays)
                earlier = {n: Past(**own) for n, own in unpack(header["earlier"], arrays)}
                extremes = Extremes(**unpack(header["extremes"], arrays))
        except (FileNotFoundError, EOFError, KeyError, ValueError, BadZipFile, zlib.error):
            raise InputError(f"{folder / ARRAYS} is missing or damaged. Train it again.") from None
        catalog = Catalog(product, find_files(folder), base.fitted.recipe if base else None)
        fitted = _restore(catalog, Recipe(**header["recipe"]), header["seed"], states)
        calibrator = catalog.calibrator(fitted.recipe)
        calibrator.state = calibration
        trained_at = product.clock.parse(header["trained_at"], HEADER)
        return cls(
            catalog,
            fitted,
            calibrator,
            trained_at,
            had_days=header["had_days"],
            earlier=earlier,
            extremes=extremes,
            allows_late_inputs=header["reduces"],
            base=base,
        )


def saved_recipe(folder: Path) -> Recipe:
    return Recipe(**read_json(folder / HEADER, _FORMAT)["recipe"])


def _states(fitted: Fitted) -> list[Any]:
    return [fitted.model.state, *(member and _states(member) for member in fitted.members)]


def _restore(catalog: Catalog, recipe: Recipe, seed: int, states: list[Any]) -> Fitted:
    model = catalog.model(recipe, seed)
    model.state = states[0]
    members = zip(recipe.members, states[1:], strict=True)
    return Fitted(
        recipe, model, tuple(state and _restore(catalog, m, seed, state) for m, state in members)
    )
