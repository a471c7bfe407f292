"""Asking a project's champion, on the table of its last run."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from meritcast.api.request import Time, options_for
from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError, choices
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.products import product_class
from meritcast.project.paths import MarketPaths, Paths
from meritcast.registry.loaded import LoadedVersion, load_champion
from meritcast.walk.explain import contributions
from meritcast.walk.request import as_known


@dataclass(frozen=True)
class Question:
    champion: LoadedVersion
    request: dict[str, Any]
    rules: Rules
    product: str

    def answer(self, explain: bool = False) -> pd.DataFrame:
        if not explain:
            return self.champion.answer(self.request)
        if not product_class(self.product).Presentation.explains:
            raise InputError(f"`explain` does not apply to {self.product}. Ask for day_ahead.")
        if self.request["params"].get("paths"):
            raise InputError("`explain` does not go with `paths`. Leave one out.")
        return contributions(self.champion.answer, self.request)


def question(
    paths: Paths, issued: Time, options: Mapping[str, Any], late_inputs: str | None = None
) -> Question:
    """``late_inputs`` stands for that key of params.yaml."""
    kind, market = product_class(paths.product), ingested(paths)
    if reason := kind.skip_reason(market.rules):
        raise InputError(f"{paths.market} has no {kind.name} forecast, as {reason}.")
    champion = load_champion(paths.home, paths.name)
    with suppress(InputError):  # a mistake in params.yaml leaves the version's own setting
        late = late_inputs or read_yaml(paths.params).get("late_inputs", "reduce")
        if late in ("reduce", "refuse"):
            champion.reduce(late == "reduce")
    options = options_for(paths.product, market, issued, options)
    try:
        return Question(
            champion, as_known(champion.request, market, options), market.rules, kind.name
        )
    except InputError as error:
        raise InputError(f"{paths.market}: {error}") from None


def ingested(paths: MarketPaths) -> MarketData:
    if paths.table.exists():
        return MarketData.load(paths.table)
    if names := sorted(file.stem for file in paths.table.parent.glob("*.parquet")):
        raise InputError(
            f"The project has no market '{paths.market}'. {choices(paths.market, names)} "
            "For a new one, list it in params.yaml and run `dvc repro`."
        )
    raise InputError(
        f"{paths.table} is missing. Go to a project's folder, and run `dvc repro` first."
    )
