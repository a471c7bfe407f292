"""The first step: it finds what DVC cannot see for itself, and tells the other steps.

That is the files behind each market's globs, each job's own settings, its code, which may be
installed outside the project, and whether it failed last time.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from meritcast.common.code import NAME, PACKAGE, fingerprint
from meritcast.common.errors import InputError
from meritcast.common.files import digest, digest_path
from meritcast.common.zones import behind
from meritcast.forecasting.catalog import base_name, model_class, model_origins
from meritcast.forecasting.own_model import ModelFile
from meritcast.forecasting.own_model import find_files as find_models
from meritcast.forecasting.product import Product
from meritcast.market.clock import ZONES_VERSION
from meritcast.products import product_class
from meritcast.project import record
from meritcast.project.backup import require_pulled
from meritcast.project.jobs import Job, Scanned
from meritcast.project.params import Params, check_markets, with_settings
from meritcast.project.paths import PRODUCT_STEPS, MarketPaths, ProjectPaths, experiment
from meritcast.project.roster import roster
from meritcast.sources import replaced
from meritcast.sources.collect import Kept, find_files
from meritcast.sources.spec import read_spec

_MODULES = {"publish": "operation.publish", "report": "project.report"}  # others: in api.stages


def scan(project: ProjectPaths) -> None:
    """Check the settings, download and hash. Bad params stop the run before it changes a file."""
    check_markets(project)
    markets, found, used = roster(project), dict[Job, str](), set[ModelFile]()
    if not (markets and all(market.products for market in markets.values())):
        raise InputError(f"{project.params}: list at least one of `markets` and one of `products`.")
    if not experiment():
        require_pulled(project)
        record.restore(project)
    for name, market in markets.items():
        params = with_settings(project, market.settings)
        found |= _of_market(project.of_market(name), market.file, params)
        for kind in map(product_class, params.products):
            paths = project.of(name, kind.name)
            own = [*_own_models(params, kind)] if params.own_models else []
            found |= {Job(step, paths): _of_step(params, kind, step, own) for step in PRODUCT_STEPS}
            code = _code("publish", *_modules(kind))
            found[Job("publish", paths)] = digest(code, _hashes(params.own_models))
            used |= {*own}
    for file in (file for file in find_models(project.root) if file not in used):
        print(f"{file.path} is not used: list it in `{file.product}.models`.", file=sys.stderr)
    if all(Job("scan", project.of_market(name)).stopped for name in markets):
        raise InputError("No market can be read, so nothing has run.")

    by_step = defaultdict(list)
    for job in found:
        by_step[job.step].append(job)
    for step, jobs in by_step.items():
        before = Scanned.or_empty(project.scanned(step))
        now = Scanned(
            jobs={job.name: found[job] or before.jobs.get(job.name, "") for job in jobs},
            retries=before.retries + any(job.failures for job in jobs),
        )
        if now != before:
            now.save(project.scanned(step))


def _of_market(paths: MarketPaths, file: Path, params: Params) -> dict[Job, str]:
    """Return the hashes of a market's own jobs. Where it cannot be read, they are empty."""
    fetch, ingest, job = (Job(step, paths) for step in ("fetch", "ingest", "scan"))
    pages = digest_path(PACKAGE / "report" / "pages")
    found = {
        fetch: "",
        ingest: "",
        Job("report", paths): digest(pages, _code("report"), params.products),
    }
    job.start()
    with job.contained():
        found[fetch] = digest(_sources(file, paths), _code("fetch"))
        quotes = (name := read_spec(file).quotes) and file.parent / name
        own = [digest_path(path) for path in (behind(file)[0], quotes) if path and path.is_file()]
        found[ingest] = digest(own, params.retune, ZONES_VERSION, _code("ingest"))
    return found


def _of_step(params: Params, product: type[Product], step: str, own: list[ModelFile]) -> str:
    """Return a hash of the settings and the code that one of a product's steps depends on."""
    section, base = getattr(params, product.name), product.builds_on
    named = section.stage_keys.get(step, set())
    if step != "features":
        named = named | {"calibration_days"} | ({"models", "settings"} if step == "tune" else set())
    keys = section.model_dump(mode="json", include=named)
    if base:
        theirs = params.base_section(product)
        named = theirs.stage_keys.get("features", set())
        if step != "features":
            named = named | {"models", "settings", "vendor"}
            named |= {"calibration_days"} if product.follows_distribution else set()
        keys[base.name] = theirs.model_dump(mode="json", include=named)
    if step == "features":
        return digest(keys, _code(step, product.__module__))
    if step == "tune":
        keys["plan"] = f"{section.plan}, in batches of {section.tuning.batch}"
    if step == "train":
        keys["late_inputs"] = params.late_inputs
    adapters = filter(None, (file.adapter for file in own))
    return digest(keys, params.seed, _code(step, *_modules(product), *adapters), _hashes(own))


def _modules(product: type[Product]) -> list[str]:
    """Return those that are loaded by name for a product."""
    base = product.builds_on
    return [product.__module__, *_our_models(product), *(_our_models(base) if base else ())]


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


def _code(step: str, *modules: str) -> str:
    module = _MODULES.get(step, f"api.stages.{step}")
    return digest(fingerprint([f"{NAME}.{module}", *modules]))


def _sources(path: Path, paths: MarketPaths) -> list[Any]:
    """Download, and return what each source's files are made from."""
    spec, kept, warnings = read_spec(path), Kept(paths.raw), []
    kept.restore_archives(path, spec)
    if any(source.url for source in spec.sources):
        from meritcast.sources.downloads.refresh import refresh

        warnings = refresh(path, spec)
    kept.mark_seen(found := find_files(path, spec, kept))
    if absent := [name for files in found for name, file in files.items() if Path(name) != file]:
        more = f" and {len(absent) - 1} more files" * (len(absent) > 1)
        warnings.append(f"{paths.market}: {absent[0]}{more}: not here, so DVC's copies are used.")
    for warning in warnings:
        print(warning, file=sys.stderr)
    shapes = spec.model_dump(include={"timezone", "holidays", "price_floor", "price_cap"})
    simulations = [[s.simulate.model_dump(mode="json"), shapes] for s in spec.sources if s.simulate]
    found.append({str(file): file for file in replaced.folder_of(path).glob("[!.]*")})
    return [*simulations, *({name: digest_path(f) for name, f in files.items()} for files in found)]
