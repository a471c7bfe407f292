"""Stage: check the settings, download, and stamp what DVC cannot see for itself.

That is the files behind each market's globs, and the code of each stage, which may be installed
outside the project. A stamp changes only when they do, and its stage depends on it. Bad settings
and missing files stop the run here, before any result is touched.
"""

import sys
from pathlib import Path
from typing import Any

from meritcast.common.code import fingerprint
from meritcast.common.config import PARAMS_FILE
from meritcast.common.errors import InputError
from meritcast.common.files import digest_path, replacing, write_json
from meritcast.pipeline.layout import STAMPS
from meritcast.products.catalog import product_class
from meritcast.products.params import Params, load_params
from meritcast.products.product import Product
from meritcast.report.page import TEMPLATE
from meritcast.sources.download import refresh
from meritcast.sources.spec import find_files, read_spec


def run() -> None:
    params = load_params()
    if not (params.markets and params.products):
        raise InputError(f"{PARAMS_FILE}: list at least one of `markets` and one of `products`.")
    stamps: dict[str, Any] = {"ingest": _code("ingest")}
    for market, path in params.markets.items():
        stamps[f"fetch-{market}"] = {"sources": _sources(Path(path)), **_code("fetch")}
    for name in params.products:
        for stage in ("features", "tune", "backtest", "train"):
            stamps[f"{stage}-{name}"] = _product_stamp(params, product_class(name), stage)
    products = (product_class(name).__module__ for name in params.products)
    stamps["report"] = {"template": digest_path(TEMPLATE), **_code("report", *products)}
    with replacing(STAMPS) as folder:
        for name, stamp in stamps.items():
            write_json(folder / f"{name}.json", stamp)


def _product_stamp(params: Params, product: type[Product], stage: str) -> dict[str, Any]:
    section, base = getattr(params, product.name), product.builds_on
    keys = section.model_dump(mode="json", include=section.stage_keys.get(stage, set()))
    if base and stage == "tune":
        keys[f"{base.name}.settings"] = getattr(params, base.name).settings
    owners = [] if stage == "features" else filter(None, [product, base])
    models = [module for owner in owners for module in owner.model_modules().values()]
    return {"params": keys, **_code(stage, product.__module__, *models)}


def _code(stage: str, *modules: str) -> dict[str, Any]:
    return {"code": fingerprint([f"{__package__}.{stage}", *modules])}


def _sources(path: Path) -> list[Any]:
    spec = read_spec(path)
    for warning in refresh(path, spec):
        print(warning, file=sys.stderr)
    shapes_simulation = {"timezone", "holidays", "price_floor", "price_cap"}
    return [
        [source.simulate.model_dump(mode="json"), spec.model_dump(include=shapes_simulation)]
        if source.simulate
        else {str(file): digest_path(file) for file in files}
        for source, files in zip(spec.sources, find_files(path, spec), strict=True)
    ]
