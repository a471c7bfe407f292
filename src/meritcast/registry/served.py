"""The model that MLflow serves."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.pyfunc import PythonModel

from meritcast.common.errors import InputError
from meritcast.registry import request_limits
from meritcast.sources.quotes import read_quotes
from meritcast.walk import request
from meritcast.walk.forecaster import TrainedModel


@contextmanager
def _as_status_400() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise MlflowException.invalid_parameter_value(str(error)) from None


class ServedModel(PythonModel):
    """A trained model, as MLflow loads and serves it.

    Later releases call the methods of stored copies of this class, so the methods keep their names
    and arguments.
    """

    _skip_type_hint_validation = True  # The signature is given, and requests are checked here.

    def load_context(self, context: Any) -> None:
        request_limits.install()
        self._forecaster = TrainedModel.load(Path(context.artifacts["forecaster"]))

    def predict(
        self, context: Any, model_input: pd.DataFrame, params: dict[str, Any] | None = None
    ) -> pd.DataFrame:
        forecaster = self._forecaster
        product = forecaster.product
        options = dict(params or {})
        with _as_status_400():
            market = request.from_frame(product, model_input, forecaster.allows_late_inputs)
            issued = request.issue_time(product, market, options.pop("issued", None), "issued")
            request.require_no_hindsight(issued, forecaster.trained_at)
            if options.get("quotes"):
                data = options["quotes"].encode(errors="replace")
                options["quotes"] = read_quotes(data, "`quotes`", market.rules)
            return forecaster.forecast(market, issued, **options)

    def request(self, table: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
        """Return the request for a market's table and options: see ``TrainedModel.request``."""
        with _as_status_400():
            return self._forecaster.request(table, options)

    def issue(
        self, table: pd.DataFrame, params: dict[str, Any]
    ) -> tuple[pd.DataFrame, bytes | None]:
        """Return the product's table with its stored distribution, for the daily run."""
        with _as_status_400():
            return self._forecaster.issue(table, **params)

    def reduce(self, allows_late_inputs: bool) -> None:
        """Set whether this loaded copy answers without the inputs that are late."""
        self._forecaster = replace(self._forecaster, allows_late_inputs=allows_late_inputs)
