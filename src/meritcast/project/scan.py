"""The first step: it finds what DVC cannot see for itself, and tells the other steps.

That is the files behind each market's globs, each job's settings, its code, which may be installed
outside the project, and whether the job failed last time.
"""

import sys
from collections import defaultdict

from meritcast.common.code import PACKAGE
from meritcast.common.errors import InputError, choices
from meritcast.common.files import digest, digest_path
from meritcast.common.zones import behind, group_of
from meritcast.forecasting.own_model import ModelFile, find_files
from meritcast.market.clock import ZONES_VERSION
from meritcast.products import product_class
from meritcast.project import job_inputs, record
from meritcast.project.assets import assets_of
from meritcast.project.backup import require_pulled
from meritcast.project.jobs import Job, Scanned
from meritcast.project.market_files import Downloader, gather
from meritcast.project.params import Params, check_markets, with_settings
from meritcast.project.paths import (
    ASSET_STEPS,
    DAILY_STEPS,
    PRODUCT_STEPS,
    MarketPaths,
    ProjectPaths,
    experiment,
)
from meritcast.project.roster import Listed, roster, series_of_file
from meritcast.sources.spec import read_spec


def scan(project: ProjectPaths) -> None:
    """Check the settings, download and hash. Bad params stop the run before it changes a file."""
    check_markets(project)
    markets = roster(project)
    if not (markets and all(market.products for market in markets.values())):
        raise InputError(f"{project.params}: list at least one of `markets` and one of `products`.")
    if not experiment():
        require_pulled(project)
        record.restore(project)
    hashes: dict[Job, str] = {}
    with_data = roster(project, with_data=True)
    downloader = Downloader(project, with_data)
    used_files: set[ModelFile] = set()
    for name, market in with_data.items():
        params = with_settings(project, market.settings)
        hashes |= _of_market(project.of_market(name), market, params, downloader)
        for product in map(product_class, params.products):
            files = job_inputs.users_models(params, product)
            used_files.update(files)
            for step in (*PRODUCT_STEPS, *DAILY_STEPS):
                job = Job(step, project.of(name, product.name))
                hashes[job] = job_inputs.of_product(params, product, step, files)
    for asset, file in assets_of(project).items():
        for step in ASSET_STEPS:
            hashes[Job(step, project.of_asset("", asset, file))] = job_inputs.code(step)
    for unused in set(find_files(project.root)) - used_files:
        print(f"{unused.path} is not used: list it in `{unused.product}.models`.", file=sys.stderr)
    if all(Job("scan", project.of_market(name)).stopped for name in markets):
        raise InputError("No market can be read, so nothing has run.")
    _tell_the_steps(project, hashes)


def _of_market(
    paths: MarketPaths, market: Listed, params: Params, downloader: Downloader
) -> dict[Job, str]:
    """Return the hashes of a market's jobs. Where the market cannot be read, they are empty."""
    fetch, ingest, report = (Job(step, paths) for step in ("fetch", "ingest", "report"))
    pages = digest_path(PACKAGE / "report" / "pages")
    hashes = {
        fetch: "",
        ingest: "",
    }
    if market.is_deployed:
        hashes[report] = digest(pages, job_inputs.code("report"), params.products)
    job = Job("scan", paths)
    job.start()
    with job.contained():
        file = market.file
        group_of(file)  # This raises any mistake that the roster has passed over.
        spec = read_spec(file, series_of_file(paths, file))
        if market.series not in ("price", *spec.series):
            raise InputError(
                f"{paths.params} lists the series '{market.series}', and {file} has none of that "
                f"name. Correct or remove it there. {choices(market.series, spec.targets)}"
            )
        downloader.download(paths.market, spec)
        hashes[fetch] = digest(gather(file, spec, paths), job_inputs.code("fetch"))
        read = [behind(file)[0], file.parent / (spec.quotes or "")]
        hashes[ingest] = digest(
            [digest_path(path) for path in read if path.is_file()],
            params.read_by("ingest"),
            [market.series, *spec.series],
            ZONES_VERSION,
            job_inputs.code("ingest"),
        )
    return hashes


def _tell_the_steps(project: ProjectPaths, hashes: dict[Job, str]) -> None:
    """Write each step's file in outputs/scanned/. A job without a hash keeps its last one."""
    jobs_by_step = defaultdict(list)
    for job in hashes:
        jobs_by_step[job.step].append(job)
    for step, jobs in jobs_by_step.items():
        before = Scanned.or_empty(project.scanned(step))
        has_failed = any(job.failures for job in jobs)
        now = Scanned(
            jobs={job.name: hashes[job] or before.jobs.get(job.name, "") for job in jobs},
            retries=before.retries + 1 if has_failed else before.retries,
        )
        if now != before:
            now.save(project.scanned(step))
