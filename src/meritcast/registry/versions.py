"""Registering a trained model: no pickle, but its code, a signature and an input example."""

from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mlflow
import pandas as pd
from mlflow.models import ModelSignature
from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema

from meritcast.backtest import request
from meritcast.backtest.forecaster import Forecaster
from meritcast.common.errors import InputError
from meritcast.common.files import digest, digest_path
from meritcast.market.clock import DAY
from meritcast.market.table import Market
from meritcast.registry.snapshot import Snapshot
from meritcast.registry.store import Store


def register(
    store: Store,
    name: str,
    forecaster: Forecaster,
    market: Market,
    run_id: str,
    tags: dict[str, str],
) -> str:
    """Return the version of the model ``name`` that holds this forecaster, made only once."""
    client, recipe = store.client, forecaster.fitted.recipe
    snapshot = Snapshot(forecaster.product.modules(recipe))
    with TemporaryDirectory() as scratch:
        forecaster.save(folder := Path(scratch, "forecaster"))
        key = digest(digest_path(folder), snapshot.package)
        for found in client.search_model_versions(
            f"name = '{name}' and tags.content_key = '{key}'"
        ):
            if store.has_files(name, found.version):
                return str(found.version)
        example, reply = _example(forecaster, market)
        with snapshot.written(Path(scratch)) as (entry, package), mlflow.start_run(run_id=run_id):
            logged = mlflow.pyfunc.log_model(
                name=recipe.model,
                python_model=str(entry),
                code_paths=[str(package)],
                artifacts={"forecaster": str(folder)},
                signature=_signature(example, reply, forecaster.product.options),
                input_example=example,
                pip_requirements=snapshot.requirements,
            )
    if not client.search_registered_models(f"name = '{name}'"):
        client.create_registered_model(name, tags={"data": tags["data"]})
    own = {
        "content_key": key,
        "model": recipe.model,
        "recipe": recipe.id,
        "trained_at": forecaster.trained_at.isoformat(),
        **({"note": note} if (note := forecaster.product.note) else {}),
    }
    shared = {tag: value for tag, value in tags.items() if not tag.startswith("mlflow.")}
    version = client.create_model_version(
        name, logged.model_uri, run_id, shared | own, model_id=logged.model_id
    )
    return str(version.version)


def _example(forecaster: Forecaster, market: Market) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the newest request that the market has every input for, and its reply."""
    product, issues = forecaster.product, forecaster.product.issues(market)
    needed = market.table.drop(columns=product.optional_inputs)
    ended = min(values.last_valid_index() for _, values in needed.items())
    for issued in issues[issues <= ended + 2 * DAY][::-1]:
        with suppress(InputError):
            table = request.to_frame(request.cut(product, market, issued))
            return table, forecaster.answer(table)
    raise InputError(
        f"No {product.name} forecast has all of its inputs: {', '.join(needed)}. "
        "Fill their gaps, or remove them from the market file."
    )


def _signature(
    example: pd.DataFrame, reply: pd.DataFrame, options: dict[str, Any]
) -> ModelSignature:
    # Inputs are optional to MLflow, so that our own message names a missing one. `time` is
    # text, since a datetime column refuses UTC offsets and every CSV request.
    kinds = {"f": "double", "i": "long"}

    def schema(frame: pd.DataFrame, required: bool) -> Schema:
        types = {name: kinds.get(dtype.kind, "string") for name, dtype in frame.dtypes.items()}
        return Schema([ColSpec(t, name, required or name == "time") for name, t in types.items()])

    defaults = {"issued": "", **options}.items()
    params = ParamSchema(
        [ParamSpec(k, "long" if isinstance(v, int) else "string", v) for k, v in defaults]
    )
    return ModelSignature(schema(example, False), schema(reply, True), params)
