"""The model that MLflow serves."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.pyfunc import PythonModel

from meritcast.backtest import request
from meritcast.backtest.forecaster import Forecaster
from meritcast.common.errors import InputError
from meritcast.market.table import Market
from meritcast.registry import gate


@contextmanager
def _as_status_400() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise MlflowException.invalid_parameter_value(str(error)) from None


class ServedModel(PythonModel):
    """Later releases call ``request`` on stored copies of this class, so it keeps its shape."""

    _skip_type_hint_validation = True  # the signature is given, and requests are checked here

    def load_context(self, context: Any) -> None:
        gate.install()
        self._forecaster = Forecaster.load(Path(context.artifacts["forecaster"]))

    def predict(
        self, context: Any, model_input: pd.DataFrame, params: dict[str, Any] | None = None
    ) -> pd.DataFrame:
        with _as_status_400():
            return self._forecaster.answer(model_input, **(params or {}))

    def request(self, table: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
        """Return the ``table`` and ``params`` to ask with, ``trained_at``, and its terms."""
        market = Market(self._forecaster.product.rules, table)
        asked = {
            k: v for k, v in options.items() if k not in ("issued", "assume") and v is not None
        }
        with _as_status_400():
            product = self._forecaster.product.asked(asked)
            if unknown := asked.keys() - product.options.keys():
                raise InputError(
                    f"--{min(unknown)} does not apply to {product.name}. Leave it out."
                )
            issued = request.issue_time(product, market, options.get("issued"), "--issued")
            market = request.assuming(
                product, market, issued, options.get("assume", pd.DataFrame())
            )
            return {
                "table": request.to_frame(request.cut(product, market, issued)),
                "params": {"issued": issued.isoformat(), **asked},
                "trained_at": self._forecaster.trained_at.isoformat(),
                "note": product.note,
                "thresholds": product.rules.thresholds,
            }
