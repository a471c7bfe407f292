"""A trained model with its calibration: what is saved, registered and served."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from meritcast.backtest import request
from meritcast.backtest.evaluate import calibrator_for, require_history
from meritcast.backtest.state import pack, unpack
from meritcast.backtest.walk import Fitted, Walker
from meritcast.common.errors import InputError
from meritcast.common.files import read_json, replacing, write_json
from meritcast.market.clock import iso
from meritcast.market.rules import Rules
from meritcast.market.table import Market
from meritcast.products.catalog import product_class
from meritcast.products.model import Calibrator
from meritcast.products.product import Product
from meritcast.products.recipe import Recipe
from meritcast.products.rows import Rows

_FORMAT = 1
_HEADER, _ARRAYS = "model.json", "arrays.npz"
TRAINING_KEYS = {"models", "settings", "tuning", "holdout_days", "battery"}


@dataclass(frozen=True)
class Forecaster:
    product: Product
    fitted: Fitted
    calibrator: Calibrator
    trained_at: pd.Timestamp  # it knows nothing from after this issue time

    @classmethod
    def train(cls, walker: Walker, recipe: Recipe, day: int | None = None) -> Self:
        """Return the model as a backtest has it on ``day``: by default the rows' last."""
        day = int(walker.rows.days[-1]) if day is None else day
        require_history(walker, [recipe], day)
        walker = walker.settled(day)
        calibrator = calibrator_for(walker, recipe, day)
        issued = walker.product.clock.local(walker.rows.between(day, day)["issued"])[0]
        return cls(walker.product, walker.fitted(recipe, day), calibrator, issued)

    def forecast(self, market: Market, issued: pd.Timestamp, **options: Any) -> pd.DataFrame:
        """Return the product's table for one issue. Nothing is learnt."""
        product = self.product.asked(options)
        rows = product.features(request.cut(product, market, issued), pd.DatetimeIndex([issued]))
        if not len(rows):
            raise InputError(
                f"The {product.name} forecast issued at {issued.isoformat()} lacks price for the "
                "whole day before. Add it, or ask for another issue time with `issued`."
            )
        return self.reply(rows, **options)

    def reply(self, rows: Rows, **options: Any) -> pd.DataFrame:
        """Return the product's table for the last issue among rows of features."""
        product, rows = self.product.asked(options), rows.question(rows.days[-1])
        rows = rows.take(rows["issued"] == rows["issued"][-1])
        table = product.present(self._table(product, rows), options)
        return table.assign(time=iso(table["time"])) if "time" in table else table

    def _table(self, product: Product, rows: Rows) -> pd.DataFrame:
        """Return the product's table for one issue's rows."""
        if product.own_table:
            return product.reply(self.fitted.model, rows)
        rows = self.fitted.annotate(rows)
        columns = self.calibrator.apply(rows) | {n: rows[n] for n in self.fitted.model.extras}
        return pd.DataFrame({"time": product.clock.local(rows["time"]), **columns})

    def answer(
        self, table: pd.DataFrame, issued: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """Forecast from a request's table."""
        market = request.from_frame(self.product, table)
        return self.forecast(
            market, request.issue_time(self.product, market, issued, "issued"), **options
        )

    def save(self, folder: Path) -> None:
        arrays: dict[str, Any] = {}
        header = {
            "format": _FORMAT,
            "product": self.product.name,
            "params": self.product.params.model_dump(mode="json", exclude=TRAINING_KEYS),
            "rules": self.product.rules.model_dump(mode="json"),
            "recipe": self.fitted.recipe.model_dump(mode="json"),
            "seed": self.fitted.model.seed,
            "trained_at": self.trained_at.isoformat(),
            "learnt": pack([_states(self.fitted), self.calibrator.learnt], arrays),
        }
        with replacing(folder) as scratch:
            write_json(scratch / _HEADER, header)
            np.savez(scratch / _ARRAYS, **arrays)

    @classmethod
    def load(cls, folder: Path) -> Self:
        header = read_json(folder / _HEADER, _FORMAT)
        kind = product_class(header["product"])
        product = kind(Rules(**header["rules"]), kind.Params(**header["params"]))
        with np.load(folder / _ARRAYS, allow_pickle=False) as arrays:
            states, calibration = unpack(header["learnt"], arrays)
        fitted = _restore(product, Recipe(**header["recipe"]), header["seed"], states)
        calibrator = product.calibrator(fitted.recipe)
        calibrator.learnt = calibration
        return cls(product, fitted, calibrator, product.clock.parse(header["trained_at"], _HEADER))


def saved_recipe(folder: Path) -> Recipe:
    return Recipe(**read_json(folder / _HEADER, _FORMAT)["recipe"])


def _states(fitted: Fitted) -> list[Any]:
    return [fitted.model.learnt, *map(_states, fitted.members)]


def _restore(product: Product, recipe: Recipe, seed: int, states: list[Any]) -> Fitted:
    model = product.model(recipe, seed)
    model.learnt = states[0]
    members = zip(recipe.members, states[1:], strict=True)
    return Fitted(recipe, model, tuple(_restore(product, m, seed, state) for m, state in members))
