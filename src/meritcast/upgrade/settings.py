"""The keys of params.yaml, of market files and of asset files."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from meritcast.common.config import read_yaml
from meritcast.common.files import replacing
from meritcast.common.yaml import parse_yaml, read_settings_text
from meritcast.common.zones import behind, of_zone, zones_of
from meritcast.products import product_names
from meritcast.project.assets import assets_of
from meritcast.project.paths import ProjectPaths
from meritcast.project.roster import roster
from meritcast.sources.archive import folder_of
from meritcast.upgrade import market_files
from meritcast.upgrade.change import Change
from meritcast.upgrade.keys import MovedKeys
from meritcast.upgrade.yaml_text import Place, node_at, with_value, without_key


def changes(project: ProjectPaths, is_older: bool) -> Iterator[Change]:
    """Yield the changes to each file of settings.

    What an earlier release shipped as a default changes only if the project ``is_older``, since
    after that the same value is the user's choice.
    """
    keys = MovedKeys(project.root)
    edits = [*_params(project, keys, is_older), *_assets(project, is_older)]
    for file in dict.fromkeys(behind(market.file)[0] for market in roster(project).values()):
        edits += _market(file, keys, is_older)
    yield from keys.changes()  # A key reaches `.env` before it leaves its file.
    yield from edits


def _params(project: ProjectPaths, keys: MovedKeys, is_older: bool) -> Iterator[Change]:
    before = read_settings_text(project.params)
    text, reasons = keys.out_of_params(before)
    if is_older and not parse_yaml(text, str(project.params)).get("effort"):
        text = with_value(text, ("effort",), "quick")
        reasons.append("Set `effort: quick`, which is nearest to how it has been tuned.")
    for place, section in _product_sections(parse_yaml(text, str(project.params))):
        if node_at(text, (*place, "columns")):
            text = without_key(text, (*place, "columns"))
            reasons.append("Remove `columns`, as every table of prices has them all.")
        if section.get("effort", "absent") is None:
            text = without_key(text, (*place, "effort"))
            reasons.append("Remove `effort: null`.")
        if is_older and place[-1] == "mid_term" and section.get("inputs") == "given":
            text = without_key(text, (*place, "inputs"))
            reasons.append("Remove `mid_term.inputs: given`, which let backtests see the future.")
    if text != before:
        yield Change(project.params, " ".join(dict.fromkeys(reasons)), text)


def _product_sections(params: dict[str, Any]) -> Iterator[tuple[Place, dict[str, Any]]]:
    """Yield each product's section with its place: the project's, and each market's."""
    owners: dict[Place, Any] = {(): params}
    owners |= {("markets", str(name)): entry for name, entry in params["markets"].items()}
    for place, owner in owners.items():
        for product in product_names():
            if isinstance(owner, dict) and isinstance(owner.get(product), dict):
                yield (*place, product), owner[product]


def _assets(project: ProjectPaths, is_older: bool) -> Iterator[Change]:
    """State in each asset's file what earlier releases took for granted.

    They planned an asset for the first market, and read all its money as per MWh.
    """
    markets = roster(project)
    first, *others = markets
    for file in dict.fromkeys(assets_of(project).values()):
        before = text = read_settings_text(file)
        content, reasons = parse_yaml(text, str(file)) or {}, []
        if others and not content.get("market"):
            text = with_value(text, ("market",), f'"{first}"')
            reasons.append(f"Name the market that it has been planned for, {first}.")
        market = markets.get(content.get("market") or first)
        if is_older and market and "unit" not in content and _is_per_kwh(market.file):
            text = with_value(text, ("unit",), "MWh")
            reasons.append("Set `unit: MWh`, which its money has been read in. Check that it is.")
        if text != before:
            yield Change(file, " ".join(reasons), text)


def _is_per_kwh(market_file: Path) -> bool:
    return read_yaml(behind(market_file)[0]).get("unit") == "kWh"


def _market(file: Path, keys: MovedKeys, is_older: bool) -> Iterator[Change]:
    before = read_settings_text(file)
    text, reasons = keys.out_of_market_file(before, file)
    if text != before:
        yield from _archives_of_edited_addresses(file, before, text)
    if is_older:
        text, mended = market_files.upgraded(text)
        reasons += mended
    if text != before:
        yield Change(file, " ".join(reasons), text)


def _archives_of_edited_addresses(file: Path, before: str, after: str) -> Iterator[Change]:
    """An archive is named by its address. Copy it to the new name, so nothing is fetched again."""
    for zone in zones_of(file) or [""]:
        market_file = of_zone(file, zone) if zone else file
        old, new = (
            parse_yaml(text.replace("{zone}", zone or "zone"), str(file))["sources"]
            for text in (before, after)
        )
        for old_source, new_source in zip(old, new, strict=True):
            kept, wanted = (folder_of(market_file, s.get("url")) for s in (old_source, new_source))
            if kept.exists() and not wanted.exists():
                why = f"Copy the downloads from {kept.name}, which may then be deleted."
                yield Change(wanted, why, partial(_copy_folder, kept, wanted))


def _copy_folder(source: Path, target: Path) -> None:
    with replacing(target) as scratch:
        shutil.copytree(source, scratch)
