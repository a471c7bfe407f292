"""Asking a project's champion, on the table of its last run."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from meritcast.api.request import Time, options_for, require_dated_quotes
from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError, choices
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.products import product_class
from meritcast.project.paths import MarketPaths, Paths
from meritcast.project.tables import load_market
from meritcast.registry.loaded import LoadedVersion, load_champion, load_version
from meritcast.walk.explain import contributions
from meritcast.walk.request import as_known, require_no_hindsight


@dataclass(frozen=True)
class Question:
    """A request, with the version that is to answer it.

    Attributes:
        champion: The version that answers.
        request: The market's table as it was known at the issue time, and the options.
        rules: The market's rules.
        product: The product's name.
    """

    champion: LoadedVersion
    request: dict[str, Any]
    rules: Rules
    product: str

    def answer(self, explain: bool = False) -> pd.DataFrame:
        """Return the product's table or, with ``explain``, each input's contribution."""
        if not explain:
            return self.champion.answer(self.request)
        if not product_class(self.product).Requests.explains:
            raise InputError(f"`explain` does not apply to {self.product}. Ask for day_ahead.")
        if self.request["params"].get("paths"):
            raise InputError("`explain` does not go with `paths`. Leave one out.")
        return contributions(self.champion.answer, self.request)


def question(
    paths: Paths, issued: Time, options: Mapping[str, Any], late_inputs: str | None = None
) -> Question:
    """Ask the champion or, for an earlier issue time, the version that was champion then.

    If ``late_inputs`` is given, it overrides the key of that name in params.yaml.
    """
    kind = product_class(paths.product)
    market = ingested(paths)
    if reason := kind.skip_reason(market.rules):
        raise InputError(f"{paths.market} has no {kind.name} forecast, as {reason}.")
    quotes = options.get("quotes")
    options = options_for(paths.product, market, issued, options)

    def ask(version: LoadedVersion) -> Question:
        with suppress(InputError):  # A mistake in params.yaml leaves the version's own setting.
            late = late_inputs or read_yaml(paths.params).get("late_inputs", "reduce")
            if late in ("reduce", "refuse"):
                version = version.with_late_inputs(late == "reduce")
        try:
            request = as_known(version.request, market, options)
        except InputError as error:
            raise InputError(f"{paths.market}: {error}") from None
        return Question(version, request, market.rules, kind.name)

    asked = ask(load_champion(paths.home, paths.name))
    issue_time = pd.Timestamp(asked.request["params"]["issued"])
    if issue_time < pd.Timestamp(asked.request["trained_at"]):
        require_dated_quotes(paths.product, market, quotes)
        if earlier := _champion_at(paths, issue_time):
            asked = ask(earlier)
        require_no_hindsight(issue_time, asked.request["trained_at"])
    return asked


def _champion_at(paths: Paths, issued: pd.Timestamp) -> LoadedVersion | None:
    """Return the version that issued the last forecast by a time, if MLflow still has it."""
    from meritcast.operation.issued import forecast_archive
    from meritcast.registry.store import Store, store_errors
    from meritcast.registry.versions import Versions

    then = forecast_archive(paths.forecasts).valid_at(issued)
    with store_errors():
        if not (then and then.about.version):
            return None
        store = Store.existing(paths.home)
        if not store:
            return None
        version = Versions(store, paths.name).named(then.about.version)
        # A new store numbers its versions anew, so the number alone does not prove it the same.
        if not version or version.tags.get("model") != then.about.model:
            return None
        return load_version(paths.name, version.number, store.folder(paths.name, version.number))


def ingested(paths: MarketPaths) -> MarketData:
    """Return the table that the project's last run has made of a market."""
    if paths.table.exists():
        return load_market(paths)
    if names := sorted(file.stem for file in paths.table.parent.glob("*.parquet")):
        raise InputError(
            f"The project has no market '{paths.market}'. {choices(paths.market, names)} "
            "For a new one, list it in params.yaml and run `dvc repro`."
        )
    raise InputError(
        f"{paths.table} is missing. Go to a project's folder, and run `dvc repro` first."
    )
