"""Trained models outside a project: ``train``, ``save``, ``load`` and ``predict``."""

import shutil
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module, util
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from meritcast.api.choice import choose, tuned
from meritcast.api.market import require_market
from meritcast.api.request import Time, options_for, with_times
from meritcast.common.code import NAME
from meritcast.common.errors import InputError
from meritcast.common.files import recover, replacing
from meritcast.market.table import MarketData
from meritcast.walk import forecaster, saved
from meritcast.walk.code_copy import CodeCopy
from meritcast.walk.request import as_known, require_no_hindsight
from meritcast.walk.walker import Walker

_CODE = "code"  # The subfolder of a saved forecaster that holds its copy of meritcast.


class Forecaster:
    """A trained model, as ``meritcast.train`` and ``meritcast.load`` return it.

    Attributes:
        product: The name of the product that it forecasts.
        model: The name of its model.
        series: The name of the series that it forecasts.
        trained_at: The issue time that it was trained for. It has learnt from nothing later.
    """

    def __init__(self, trained: forecaster.TrainedModel, code: Path | None = None) -> None:
        """Private. A loaded forecaster runs on the copy of meritcast in the folder ``code``."""
        self._trained = trained
        self._code = code
        self.product: str = trained.product.name
        self.model: str = trained.fitted.recipe.model
        # The rules in a copy of release 0.3 or earlier have no names, as they know only `price`.
        self.series: str = getattr(trained.product.rules, "names", {}).get("price", "price")
        self.trained_at: pd.Timestamp = trained.trained_at

    def __repr__(self) -> str:
        return f"<Forecaster {self.model} for {self.product}, trained at {self.trained_at}>"

    def predict(self, market: MarketData, issued: Time = None, **options: Any) -> pd.DataFrame:
        """Return the product's table, from what the market knew at the issue time.

        Args:
            market: A market with the time zone and resolution that the model was trained on.
            issued: Answer for the last issue time by then. By default, the last with complete
                prices. A time before ``trained_at`` is refused.
            **options: Those of `meritcast forecast`, such as ``paths``, ``months`` or ``assume``.

        Example::

            print(forecaster.predict(market))
            print(forecaster.predict(market, issued=forecaster.trained_at, paths=200))
        """
        market = require_market(market, self.series)
        for key in ("timezone", "resolution"):
            ours = getattr(self._trained.product.rules, key)
            theirs = getattr(market.rules, key)
            if ours != theirs:
                raise InputError(
                    f"The market's {key} is {theirs}. Read it with the model's: {ours}."
                )
        options = options_for(self.product, market, issued, options)
        with _as_our_error():
            request = as_known(self._trained.request, market, options)
            require_no_hindsight(request["params"]["issued"], self.trained_at)
            reply = self._trained.answer(request["table"], **request["params"])
        return with_times(reply, market.rules)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the forecaster, with a copy of its code, for ``meritcast.load``.

        Args:
            folder: A new or empty folder, or that of an earlier forecaster, which is replaced.

        Example::

            forecaster.save("saved")
        """
        folder = Path(folder).resolve()
        ours = {saved.HEADER, saved.ARRAYS, saved.FITS, _CODE, "models"}
        found = {entry.name for entry in folder.iterdir()} if folder.is_dir() else set()
        holds_a_forecaster = saved.HEADER in found and found <= ours
        if folder.is_file() or (found and not holds_a_forecaster):
            raise InputError(f"{folder} holds other files. Save to a new or empty folder.")
        with replacing(folder) as scratch:
            self._trained.save(scratch)
            if self._code:
                shutil.copytree(self._code, scratch / _CODE / self._code.name)
            else:
                CodeCopy([forecaster.__name__, *self._trained.modules]).write(scratch / _CODE)


def train(
    market: MarketData,
    product: str,
    *,
    model: str | None = None,
    trials: int = 0,
    params: Mapping[str, Any] | None = None,
    series: str | None = None,
) -> Forecaster:
    """Train on all that the market knew at its latest issue time.

    Args:
        market: From ``read`` or ``Market.from_frame``.
        product: Such as ``day_ahead``.
        model: By default the product's recommended one.
        trials: Tune first with this many trials.
        params: Keys of params.yaml to override, such as ``day_ahead.quantiles``.
        series: Forecast this series of the market, in place of its price.

    Example::

        forecaster = meritcast.train(market, "day_ahead", model="lear")
    """
    market = require_market(market, series)
    settings, catalog, model = choose(market, product, model, params)
    for name, why in catalog.lost_members(model).items():
        warnings.warn(f"Skipped {name}: {why}.", stacklevel=2)
    walker = Walker(catalog, catalog.product.all_rows(market), settings.seed, settings.pool)
    recipe, _ = tuned(walker.as_issued(), model, int(walker.rows.days[-1]), trials)
    trained = forecaster.TrainedModel.train(walker, recipe)
    return Forecaster(replace(trained, allows_late_inputs=settings.allows_late_inputs))


def load(folder: str | PathLike[str]) -> Forecaster:
    """Return a saved forecaster. This runs the code in its folder, so load only what you trust.

    Args:
        folder: What ``Forecaster.save`` wrote.

    Example::

        meritcast.load("saved").predict(market)
    """
    folder = Path(folder)
    recover(folder.resolve())
    if not (folder / saved.HEADER).is_file():
        raise InputError(f"{folder} holds no saved forecaster. Give the folder that `save` wrote.")
    code = next(folder.resolve().glob(f"{_CODE}/{NAME}_*"), None)
    if not code:  # The models in outputs/models/ have no copy of the code.
        return Forecaster(forecaster.TrainedModel.load(folder))
    if code.name not in sys.modules:
        spec = util.spec_from_file_location(code.name, code / "__init__.py")
        assert spec and spec.loader
        sys.modules[code.name] = util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[code.name])
    module = import_module(f"{code.name}.walk.forecaster")
    # Up to release 0.2, the class was named `Forecaster`.
    kind = getattr(module, "TrainedModel", None) or module.Forecaster
    with _as_our_error():
        return Forecaster(kind.load(folder), code)


@contextmanager
def _as_our_error() -> Iterator[None]:
    """Raise the ``InputError`` of a copy of meritcast, which is another class, as our own."""
    try:
        yield
    except Exception as error:
        if InputError.__name__ not in (kind.__name__ for kind in type(error).__mro__):
            raise
        raise InputError(str(error)) from None
