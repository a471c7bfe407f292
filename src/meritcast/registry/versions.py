"""A registered model's versions: no pickle, but code, a signature and an input example."""

import filecmp
import json
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mlflow
import pandas as pd
from mlflow.entities import LoggedModelOutput
from mlflow.exceptions import MlflowException
from mlflow.models import ModelSignature
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository
from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema

from meritcast.common.errors import InputError
from meritcast.common.files import digest, digest_path, remove, write_text
from meritcast.forecasting.recipe import Recipe
from meritcast.market.screen import screened
from meritcast.market.table import SUSPECT, MarketData
from meritcast.registry import served
from meritcast.registry.cards import model_card
from meritcast.registry.store import Store
from meritcast.walk import request
from meritcast.walk.code_copy import CodeCopy
from meritcast.walk.forecaster import TrainedModel
from meritcast.walk.saved import saved_recipe

_ENTRY = '''"""Loaded by MLflow in place of a pickle."""

import sys
from pathlib import Path

from mlflow.models import set_model

sys.path.append(str(Path(__file__).with_name("code") / "{package}.zip"))

from {package}.registry.served import ServedModel

set_model(ServedModel())
'''


@dataclass(frozen=True)
class Origin:
    """Where a version came from.

    Attributes:
        run_id: The run that it is logged to.
        tags: Its tags. Those of a tuning's challenger have ``held_out``.
        files: Text files to keep with it, by name.
        relatives: The registered models of its market, whose champions may have the same files.
    """

    run_id: str
    tags: Mapping[str, str]
    files: Mapping[str, str]
    relatives: Sequence[str] = ()


@dataclass(frozen=True)
class Version:
    """A registered version: its number in this store, and its tags."""

    number: str
    tags: Mapping[str, str]

    @property
    def key(self) -> str:
        """A hash of the version's content, which is the same in any store."""
        return self.tags.get("content_key", "")


@dataclass(frozen=True)
class Versions:
    """The versions of the registered model ``name`` in a store."""

    store: Store
    name: str

    def named(self, number_or_alias: str) -> Version | None:
        """Return a version, unless it or its files are gone."""
        number = number_or_alias
        if not (number.isascii() and number.isdecimal()):
            number = self.store.version_at(self.name, number_or_alias) or ""
        with suppress(MlflowException):
            if number and self.store.has_files(self.name, number):
                found = self.store.client.get_model_version(self.name, number)
                return Version(str(found.version), found.tags)
        return None

    def tagged(self, tag: str, value: str) -> Version | None:
        """Return a version that has this value of a tag, and all its files."""
        query = f"name = '{self.name}' and tags.{tag} = '{value}'"
        for found in self.store.client.search_model_versions(query):
            if self.store.has_files(self.name, found.version):
                return Version(str(found.version), found.tags)
        return None

    def tag(self, version: Version, tag: str, value: str) -> None:
        """Set a tag of a version."""
        self.store.client.set_model_version_tag(self.name, version.number, tag, value)

    def untag(self, version: Version) -> None:
        """Keep a damaged version from being found by what it should hold."""
        for tag in version.tags.keys() & {"content_key", "inputs_key"}:
            self.store.client.delete_model_version_tag(self.name, version.number, tag)

    def all(self) -> list[Version]:
        """Return the versions that runs have made, the oldest first."""
        found = self.store.client.search_model_versions(f"name = '{self.name}'")
        ours = [Version(str(v.version), v.tags) for v in found if "trained_at" in v.tags]
        return sorted(ours, key=lambda version: int(version.number))

    def aliased(self) -> set[str]:
        """Return the numbers of the versions that have an alias."""
        return set(map(str, self.store.client.get_registered_model(self.name).aliases.values()))

    def remove(self, version: Version) -> None:
        """Delete a version.

        Its files go first. After a kill, a version without files counts as gone, and a later run
        removes it.
        """
        client = self.store.client
        location = client.get_model_version_download_uri(self.name, version.number)
        if Path(location).is_absolute():
            remove(Path(location))
            with suppress(OSError):
                Path(location).parent.rmdir()
        else:
            get_artifact_repository(location).delete_artifacts()
        with suppress(MlflowException):  # A killed run may have deleted the logged model.
            source = client.get_model_version(self.name, version.number).source
            client.delete_logged_model(source.removeprefix("models:/"))
        client.delete_model_version(self.name, version.number)

    @contextmanager
    def downloaded(self, version: Version) -> Iterator[Path]:
        """Yield a temporary folder with a version's files."""
        with TemporaryDirectory() as scratch:
            uri = f"models:/{self.name}/{version.number}"
            yield Path(mlflow.artifacts.download_artifacts(uri, dst_path=scratch))

    def recipe(self, version: Version) -> Recipe:
        """Return the recipe that a version was trained by."""
        with self.downloaded(version) as folder:
            return saved_recipe(folder / "artifacts" / "forecaster")

    def register(self, forecaster: TrainedModel, market: MarketData, origin: Origin) -> Version:
        """Return the version that holds this forecaster, made only once."""
        client = self.store.client
        recipe = forecaster.fitted.recipe
        code = CodeCopy([served.__name__, *forecaster.modules])
        with TemporaryDirectory() as scratch:
            saved = Path(scratch, "forecaster")
            forecaster.save(saved)
            key = digest(digest_path(saved), code.package)
            if found := self.tagged("content_key", key):
                return found
            # An example can be larger than the model, so a daily refit has only the signature.
            is_from_tuning = "held_out" in origin.tags
            folder = _as_mlflow_model(forecaster, market, code, saved, with_example=is_from_tuning)
            for name, text in origin.files.items():
                write_text(folder / "origin" / name, text)
            tags = {
                **{tag: text for tag, text in origin.tags.items() if not tag.startswith("mlflow.")},
                "content_key": key,
                "model": recipe.model,
                "recipe": recipe.id,
                "trained_at": forecaster.trained_at.isoformat(),
            }
            if note := forecaster.product.requests.note:
                tags["note"] = note
            judged = client.get_run(origin.run_id).data
            metrics = judged.metrics if "held_out" in judged.tags else {}
            card = model_card(self.name, forecaster, judged.tags | tags, metrics)
            version = self.add(folder, recipe, origin.run_id, tags, card)
        self._share_files(version, origin.relatives)
        return version

    def _share_files(self, version: Version, relatives: Sequence[str]) -> None:
        """Hard-link each file of a local version that one of these models' champions has too.

        Most of a daily version is yesterday's code and fits, or those of the product that it
        follows. Each version's folder stays whole, so any can be copied or deleted.
        """
        folder = self.store.folder(self.name, version.number)
        champions = [(name, self.store.version_at(name, "champion")) for name in relatives]
        others = [self.store.folder(name, number) for name, number in champions if number]
        if not folder:
            return
        for file in [*folder.glob("code/*"), *folder.glob("artifacts/forecaster/fits/*")]:
            twins = [other / file.relative_to(folder) for other in others if other]
            twin = next((t for t in twins if t.is_file() and filecmp.cmp(t, file, False)), None)
            if twin:
                self.store.link(file, twin)

    def add(
        self, folder: Path, recipe: Recipe, run_id: str, tags: dict[str, str], card: str
    ) -> Version:
        """Log the MLflow model in a folder to a run, and register it as a new version."""
        client = self.store.client
        experiment = client.get_run(run_id).info.experiment_id
        model_id = client.create_logged_model(experiment, recipe.model, run_id).model_id
        client.log_model_artifacts(model_id, str(folder))
        client.finalize_logged_model(model_id, "READY")
        client.log_outputs(run_id, [LoggedModelOutput(model_id, 0)])
        if not client.search_registered_models(f"name = '{self.name}'"):
            client.create_registered_model(self.name, tags={"data": tags["data"]})
        made = client.create_model_version(
            self.name, f"models:/{model_id}", run_id, tags, description=card, model_id=model_id
        )
        return Version(str(made.version), tags)


def _as_mlflow_model(
    forecaster: TrainedModel, market: MarketData, code: CodeCopy, saved: Path, with_example: bool
) -> Path:
    """Write an MLflow model beside the folder of the ``saved`` forecaster, and return its path."""
    folder = saved.with_name("model")
    example, reply = _example(forecaster, market)
    with _importable(code, saved.parent) as (entry, package), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*An input example was not provided")
        mlflow.pyfunc.save_model(
            folder,
            python_model=str(entry),
            code_paths=[str(package)],
            artifacts={"forecaster": str(saved)},
            signature=_signature(example, reply, forecaster.product.requests.options),
            input_example=_without_empty_end(example) if with_example else None,
            pip_requirements=code.requirements,
        )
    for file in folder.glob("*input_example.json"):  # MLflow indents them, which wastes space.
        file.write_text(json.dumps(json.loads(file.read_bytes()), separators=(",", ":")))
    return folder


@contextmanager
def _importable(code: CodeCopy, folder: Path) -> Iterator[tuple[Path, Path]]:
    """Write the entry file and the code, and yield their paths.

    MLflow runs the entry file to save it. The running code stands in for its copy meanwhile.
    """
    entry = folder / "entry.py"
    write_text(entry, _ENTRY.format(package=code.package))
    name = f"{code.package}.registry.served"
    path = sys.path[:]
    loaded = sys.modules.get(name)
    sys.modules[name] = served
    try:
        yield entry, code.write_zip(folder / "code")
    finally:
        sys.path[:] = path
        del sys.modules[name]
        if loaded:
            sys.modules[name] = loaded


def _example(forecaster: TrainedModel, market: MarketData) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the request for the newest issue that the forecaster can answer, and its reply."""
    product = forecaster.product
    issues = product.schedule.issues(market)
    issues = issues[issues <= forecaster.trained_at]
    market = screened(market)
    for issued in issues[::-1]:
        with suppress(InputError):
            asked = replace(forecaster, allows_late_inputs=True, trained_at=issued)
            table = request.to_frame(asked.cut(product, market, issued))
            reply = asked.answer(table, issued.isoformat())
            return table, reply.drop(columns="missing", errors="ignore")
    raise InputError(
        f"No {product.name} forecast has all of its inputs: {', '.join(market.table)}. "
        "Fill their gaps, or remove them from the market file."
    )


def _without_empty_end(example: pd.DataFrame) -> pd.DataFrame:
    """Return an example request without its last rows that hold no value.

    A request need not hold the horizon's rows where it has no values for them.
    """
    return example.loc[: example.mask(example == "").drop(columns="time").last_valid_index()]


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
    return ModelSignature(
        schema(example.assign(**{SUSPECT: ""}), False), schema(reply, True), params
    )
