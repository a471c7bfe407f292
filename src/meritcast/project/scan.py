"""The stamps: what DVC cannot see for itself, in small files that the stages depend on.

That is the files behind each market's globs, the code of each stage, which may be installed
outside the project, and whether the stage failed last time. A stamp changes only when they do.
"""

import glob
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from meritcast.common.code import NAME, PACKAGE, fingerprint
from meritcast.common.errors import InputError
from meritcast.common.files import digest, digest_path, read_json, write_json
from meritcast.forecasting.catalog import base_name, model_class, model_origins
from meritcast.forecasting.own_model import ModelFile
from meritcast.forecasting.product import Product
from meritcast.market.clock import ZONES_VERSION
from meritcast.products import product_class
from meritcast.project.failures import Job
from meritcast.project.params import Params, load_params
from meritcast.project.paths import PRODUCT_STAGES, MarketPaths, ProjectPaths
from meritcast.project.quiet import Patterns, remembering
from meritcast.sources.archive import Archive
from meritcast.sources.collect import SIMULATED, Kept, find_files
from meritcast.sources.spec import read_spec

_MODULES = {"publish": "operation.publish", "report": "project.report"}  # others: in api.stages


def scan(project: ProjectPaths) -> None:
    """Check the settings, download and stamp. Bad params stop the run before it changes a file."""
    with remembering(project, partial(_patterns, project)):
        _scan(project)


def _scan(project: ProjectPaths) -> None:
    params = load_params(project.root)
    if not (params.markets and params.products):
        raise InputError(f"{project.params}: list at least one of `markets` and one of `products`.")
    kinds = [product_class(name) for name in params.products]
    modules = [kind.__module__ for kind in kinds]
    used = {kind: [*_own_models(params, kind)] if params.own_models else [] for kind in kinds}
    for file in _unused(params):
        print(f"{file.path} is not used: list it in `{file.product}.models`.", file=sys.stderr)
    shared = {
        (stage, kind.name): _product_stamp(params, kind, stage, used[kind])
        for kind in kinds
        for stage in PRODUCT_STAGES
    }
    report = {
        "template": digest_path(PACKAGE / "report" / "pages"),
        **_code("report", *modules),
    }

    stamps: dict[Job, dict[str, Any]] = {}
    for market, name in params.markets.items():
        paths, path = project.of_market(market), project.root / name
        stamps |= {Job(stage, project.of(market, p)): stamp for (stage, p), stamp in shared.items()}
        stamps[Job("report", paths)] = report
        stamps |= {job: _stamped(job) for job in (Job("fetch", paths), Job("ingest", paths))}
        (job := Job("scan", paths)).clear()
        with job.contained():
            stamps[Job("fetch", paths)] = {"sources": _sources(path, paths), **_code("fetch")}
            own = {"file": digest_path(path), "retune": params.retune, "zones": ZONES_VERSION}
            if (quotes := read_spec(path).quotes) and (path.parent / quotes).is_file():
                own["quotes"] = digest_path(path.parent / quotes)
            stamps[Job("ingest", paths)] = own | _code("ingest")
    if all(Job("scan", project.of_market(market)).stopped for market in params.markets):
        raise InputError("No market can be read, so nothing has run.")

    for job, stamp in stamps.items():
        attempt = (before := _stamped(job)).get("attempt", 0) + bool(job.failures)
        if (stamp := stamp | {"attempt": attempt}) != before:
            write_json(job.stamp, stamp)
    models = [module for kind in kinds for module in _our_models(kind)]
    stamp = _code("publish", *modules, *models) | _hashes(params.own_models)
    write_json(project.stamps / "publish.json", stamp)


def _patterns(project: ProjectPaths) -> Patterns:
    """Return globs for the markets' files, unless the next scan has work whatever they hold."""
    params, patterns = load_params(project.root), []
    if any(project.failures.rglob("*.json")) or _unused(params):
        return None
    for market, name in params.markets.items():
        try:
            spec, kept = read_spec(path := project.root / name), Kept(project.of_market(market).raw)
            if any(s.url for s in spec.sources) or kept.stand_ins.keys() - {SIMULATED}:
                return None
        except InputError:  # which the scan records
            return None
        files = [file for source in spec.sources for file in source.files]
        files += filter(None, [path.name, spec.quotes])
        folder = Path(glob.escape(str(path.parent)))
        patterns += [str(folder / Path(f).expanduser()) for f in (*files, *map(glob.escape, files))]
    return patterns


def _unused(params: Params) -> list[ModelFile]:
    kinds = map(product_class, params.products if params.own_models else ())
    used = [file for kind in kinds for file in _own_models(params, kind)]
    return [file for file in params.own_models if file not in used]


def _stamped(job: Job) -> dict[str, Any]:
    return read_json(job.stamp, None) if job.stamp.exists() else {}


def _product_stamp(
    params: Params, product: type[Product], stage: str, own: list[ModelFile]
) -> dict[str, Any]:
    section, base = getattr(params, product.name), product.builds_on
    keys = section.model_dump(mode="json", include=section.stage_keys.get(stage, set()))
    if base:
        theirs = params.base_section(product)
        named = theirs.stage_keys.get("features", set())
        if stage != "features":
            named = (
                named
                | {"models"}
                | ({"calibration_days"} if product.follows_distribution else set())
            )
        keys[base.name] = theirs.model_dump(mode="json", include=named)
    if stage == "features":
        return {"params": keys, **_code(stage, product.__module__)}
    if stage == "tune":
        keys["plan"] = f"{section.plan}, in batches of {section.tuning.batch}"
        keys["calibration_days"] = section.calibration_days
    if stage == "train":
        keys["late_inputs"] = params.late_inputs
    if base and stage == "tune":
        ours = getattr(params, base.name).settings.items()
        unused = {f.name for f in params.own_models if f.product == base.name and f not in own}
        keys[f"{base.name}.settings"] = {name: given for name, given in ours if name not in unused}
    models = [*_our_models(product), *(_our_models(base) if base else ())]
    models += filter(None, (file.adapter for file in own))
    return {"params": keys, **_code(stage, product.__module__, *models), **_hashes(own)}


def _our_models(product: type[Product]) -> list[str]:
    return [origin for origin in model_origins(product).values() if isinstance(origin, str)]


def _own_models(params: Params, product: type[Product], *names: str) -> Iterator[ModelFile]:
    """Yield the user's files that these models run: by default, those that compete."""
    section, own = getattr(params, product.name), params.own_models
    for name in names or (product.baseline, *section.models):
        if isinstance(origin := model_origins(product, own).get(name), ModelFile):
            yield origin
        if product.builds_on and (wrapped := base_name(product, name, own)):
            yield from _own_models(params, product.builds_on, wrapped)
        with suppress(InputError):  # a mistake in a file, which tuning reports
            settings = model_class(product, name, own).Settings(**section.settings.get(name, {}))
            for member in getattr(settings, "members", ()):
                yield from _own_models(params, product, member)


def _hashes(files: Sequence[ModelFile]) -> dict[str, str]:
    return {file.path: digest(file.source) for file in files}


def _code(stage: str, *modules: str) -> dict[str, Any]:
    module = _MODULES.get(stage, f"api.stages.{stage}")
    return {"code": digest(fingerprint([f"{NAME}.{module}", *modules]))}


def _sources(path: Path, paths: MarketPaths) -> list[Any]:
    """Download, and return what each source's files are made from."""
    spec, kept, warnings = read_spec(path), Kept(paths.raw), []
    if any(source.url for source in spec.sources):
        from meritcast.sources.downloads.refresh import refresh

        if _is_unpulled(paths) and not any(Archive.of(path, s).files() for s in spec.sources):
            print(
                f"{paths.market}: dvc.lock lists earlier downloads that are not here, and may no "
                "longer be online. To have them, stop this run, and run `dvc pull` first.",
                file=sys.stderr,
            )
        kept.restore_archives(path, spec)
        warnings = refresh(path, spec)
    kept.mark_seen(found := find_files(path, spec, kept))
    if absent := [name for files in found for name, file in files.items() if Path(name) != file]:
        more = f" and {len(absent) - 1} more files" * (len(absent) > 1)
        warnings.append(f"{paths.market}: {absent[0]}{more}: not here, so DVC's copies are used.")
    for warning in warnings:
        print(warning, file=sys.stderr)
    shapes = spec.model_dump(include={"timezone", "holidays", "price_floor", "price_cap"})
    simulations = [[s.simulate.model_dump(mode="json"), shapes] for s in spec.sources if s.simulate]
    return [*simulations, *({name: digest_path(f) for name, f in files.items()} for files in found)]


def _is_unpulled(paths: MarketPaths) -> bool:
    lock, out = paths.root / "dvc.lock", paths.raw.relative_to(paths.root).as_posix()
    return not paths.raw.exists() and lock.exists() and f"path: {out}\n" in lock.read_text("utf-8")
