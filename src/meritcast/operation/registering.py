"""Registering a trained model as a version, with all that says where it came from."""

import io
from dataclasses import replace
from pathlib import Path

from ruamel.yaml import YAML

from meritcast import __version__
from meritcast.common.errors import redact
from meritcast.common.files import digest_path
from meritcast.common.zones import behind
from meritcast.market.table import MarketData
from meritcast.operation.deployment import Deployment
from meritcast.project.paths import Paths, experiment
from meritcast.project.recipients import without_addresses
from meritcast.project.roster import listed
from meritcast.registry.live import run_behind
from meritcast.registry.tracking import git_tags
from meritcast.registry.versions import Origin, Version
from meritcast.sources.address import without_keys
from meritcast.walk.forecaster import TrainedModel


def tags_of(deployment: Deployment, table: Path) -> dict[str, str]:
    """Return the tags of a run or a version that has learnt from the file ``table``."""
    paths = deployment.paths
    tags = {
        "data": deployment.kind_of_data,
        "data_file": table.relative_to(paths.root).as_posix(),
        "data_hash": digest_path(table),
        "meritcast": __version__,
        **git_tags(paths.root),
    }
    if name := experiment():
        tags["dvc_experiment"] = name
    return tags


def register(
    deployment: Deployment,
    trained: TrainedModel,
    market: MarketData,
    tags: dict[str, str],
    run_id: str = "",
) -> Version:
    """Return the version that holds a trained model. The same model is registered only once.

    Args:
        deployment: The market and product.
        trained: The model.
        market: The table that the model has learnt from.
        tags: What ``tags_of`` gave for that table.
        run_id: The run to log it to. By default, that in which its recipe was last judged.
    """
    paths, store = deployment.paths, deployment.store
    run_id = run_id or run_behind(store, deployment.experiment, trained.fitted.recipe.id)
    trained = replace(trained, allows_late_inputs=deployment.params.allows_late_inputs)
    names = [paths.of(paths.market, product).name for product in deployment.params.products]
    origin = Origin(run_id, tags, _settings(paths), relatives=names)
    return deployment.versions.register(trained, market, origin)


def _settings(paths: Paths) -> dict[str, str]:
    """Return the files that say what a run was made from, without anything secret."""
    texts = {"params.yaml": without_addresses(paths.params.read_text("utf-8-sig"))}
    market_file, _ = behind(listed(paths, paths.market).file)
    lock = paths.root / "dvc.lock"
    if market_file.exists():
        texts["market.yaml"] = without_keys(market_file.read_text("utf-8-sig"))
    if lock.exists():
        texts["dvc.lock"] = _stages_of_the_data(lock)
    return {name: redact(text) for name, text in texts.items()}


def _stages_of_the_data(lock: Path) -> str:
    """Return `dvc.lock` with only the stages that name the raw files and the table."""
    yaml = YAML(typ="safe", pure=True)
    content = yaml.load(lock)
    stages = content.get("stages", {})
    content["stages"] = {name: stages[name] for name in ("fetch", "ingest") if name in stages}
    text = io.StringIO()
    yaml.dump(content, text)
    return text.getvalue()
