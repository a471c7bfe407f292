"""Stage: check the settings, download, and stamp what DVC cannot see for itself.

That is the files behind each market's globs, the code of each stage, which may be installed
outside the project, and whether the stage had trouble last time. A stamp changes only when they
do, and its stage depends on it. Bad params stop the run here, before any result is touched.
"""

import sys
from pathlib import Path
from typing import Any

from meritcast.common.code import PACKAGE, fingerprint
from meritcast.common.config import PARAMS_FILE
from meritcast.common.errors import InputError
from meritcast.common.files import digest, digest_path, read_json, write_json
from meritcast.pipeline.housekeeping import require_space, sweep
from meritcast.pipeline.layout import PRODUCT_STAGES, STAMPS
from meritcast.pipeline.troubles import Job
from meritcast.products.catalog import product_class
from meritcast.products.params import Params, load_params
from meritcast.products.product import Product
from meritcast.sources.download import refresh
from meritcast.sources.spec import find_files, read_spec


def run() -> None:
    params = load_params()
    if not (params.markets and params.products):
        raise InputError(f"{PARAMS_FILE}: list at least one of `markets` and one of `products`.")
    sweep()
    require_space()
    kinds = [product_class(name) for name in params.products]
    modules = [kind.__module__ for kind in kinds]
    shared = {
        (stage, kind.name): _product_stamp(params, kind, stage)
        for kind in kinds
        for stage in PRODUCT_STAGES
    }
    page = digest_path(PACKAGE / "report" / "page.html")
    report, fetch, ingest = _code("report", *modules), _code("fetch"), _code("ingest")

    stamps: dict[Job, dict[str, Any]] = {}
    for market, file in params.markets.items():
        stamps |= {Job(stage, market, name): stamp for (stage, name), stamp in shared.items()}
        stamps[Job("report", market)] = {"template": page, **report}
        stamps |= {job: _stamped(job) for job in (Job("fetch", market), Job("ingest", market))}
        (scan := Job("scan", market)).clear()
        with scan.contained():
            stamps[Job("fetch", market)] = {"sources": _sources(Path(file)), **fetch}
            own = {"file": digest_path(Path(file)), "retune": params.retune}
            stamps[Job("ingest", market)] = own | ingest
    if all(Job("scan", market).stopped for market in params.markets):
        raise InputError("No market can be read, so nothing has run.")

    for job, stamp in stamps.items():
        attempt = (before := _stamped(job)).get("attempt", 0) + bool(job.troubles)
        if (stamp := stamp | {"attempt": attempt}) != before:
            write_json(job.stamp, stamp)
    models = [module for kind in kinds for module in kind.model_modules().values()]
    write_json(STAMPS / "publish.json", _code("publish", *modules, *models))


def _stamped(job: Job) -> dict[str, Any]:
    return read_json(job.stamp, None) if job.stamp.exists() else {}


def _product_stamp(params: Params, product: type[Product], stage: str) -> dict[str, Any]:
    section, base = getattr(params, product.name), product.builds_on
    keys = section.model_dump(mode="json", include=section.stage_keys.get(stage, set()))
    if base and stage == "tune":
        keys[f"{base.name}.settings"] = getattr(params, base.name).settings
    owners = [] if stage == "features" else filter(None, [product, base])
    models = [module for owner in owners for module in owner.model_modules().values()]
    return {"params": keys, **_code(stage, product.__module__, *models)}


def _code(stage: str, *modules: str) -> dict[str, Any]:
    return {"code": digest(fingerprint([f"{__package__}.{stage}", *modules]))}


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
