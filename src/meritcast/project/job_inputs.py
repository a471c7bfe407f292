"""The code and the settings that a job depends on, found by their imports and declarations."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from meritcast.common.code import NAME, fingerprint
from meritcast.common.errors import InputError
from meritcast.common.files import digest
from meritcast.forecasting.catalog import base_name, model_class, model_origins
from meritcast.forecasting.own_model import ModelFile
from meritcast.forecasting.product import Product
from meritcast.project.params import Params
from meritcast.project.paths import DAILY_STEPS
from meritcast.project.run_settings import run_settings
from meritcast.project.steps import STEPS


def of_product(
    params: Params, product: type[Product], step: str, users_files: Sequence[ModelFile]
) -> str:
    """Return a hash of the settings and the code of one step for one product.

    Args:
        params: The project's params, as they hold for the market.
        product: The product's class.
        step: The step's name.
        users_files: The user's own models that compete in this product.
    """
    if step == "features":
        return digest(_settings(params, product, step), code(step, product.__module__))
    if step in DAILY_STEPS:
        users_files = params.own_models  # A champion may run a file that no longer competes.
    adapters = [file.adapter for file in users_files if file.adapter]
    return digest(
        _settings(params, product, step),
        code(step, *_modules_loaded_by_name(product, step), *adapters),
        {file.path: digest(file.source) for file in users_files},
    )


def code(step: str, *modules: str) -> str:
    """Return a hash of a step's module, of further ``modules``, and of all that they import.

    The jobs' bookkeeping does not count, as it decides when a step runs and never what it gives.
    """
    own = f"{NAME}.{STEPS[step].module}"
    return digest(fingerprint([own, *modules], without=f"{NAME}.project.jobs"))


def users_models(params: Params, product: type[Product]) -> list[ModelFile]:
    """Return the files of the user's own that a product's competing models run."""
    if not params.own_models:
        return []
    competing = (product.baseline, *getattr(params, product.name).models)
    return [file for name in competing for file in _files_behind(params, product, name)]


def _settings(params: Params, product: type[Product], step: str) -> list[Any]:
    """Return the settings that a step reads for one product.

    A daily step works with a trained model, so it reads what `train` reads. But `select` logs
    all settings to MLflow.
    """
    if step == "select":
        return [run_settings(params, product)]
    reader = "train" if step in DAILY_STEPS else step
    settings = [params.read_by(reader), getattr(params, product.name).read_by(reader)]
    if product.builds_on:
        settings.append(
            params.base_section(product).read_by(step if step == "features" else "follow")
        )
    return settings


def _modules_loaded_by_name(product: type[Product], step: str) -> list[str]:
    """Return the modules that no import statement names: the product's parts and its models."""
    modules = [product.__module__]
    for owner in filter(None, [product, product.builds_on]):
        modules += [origin for origin in model_origins(owner).values() if isinstance(origin, str)]
    return modules + [product.module_named(part) for part in STEPS[step].parts]


def _files_behind(params: Params, product: type[Product], name: str) -> Iterator[ModelFile]:
    """Yield the user's files that a model runs, through its members too."""
    origin = model_origins(product, params.own_models).get(name)
    if isinstance(origin, ModelFile):
        yield origin
    wrapped = base_name(product, name, params.own_models)
    if product.builds_on and wrapped:
        yield from _files_behind(params, product.builds_on, wrapped)
    with suppress(InputError):  # Tuning reports a mistake in a user's file.
        given = getattr(params, product.name).settings.get(name, {})
        settings = model_class(product, name, params.own_models).Settings(**given)
        for member in getattr(settings, "members", ()):
            yield from _files_behind(params, product, member)
