"""``meritcast init``."""

import os
import re
import shutil
import subprocess
from argparse import Namespace
from pathlib import Path

from meritcast.common.errors import InputError, choices
from meritcast.project.paths import ProjectPaths
from meritcast.project.ready import WEATHER_TERMS, Service, Zone, find
from meritcast.project.ready.feeds import Feed
from meritcast.project.ready.neighbours import market_files, neighbours_of
from meritcast.project.roster import roster, wanted_by
from meritcast.project.shipped import shipped, shipped_files

# The shipped batteries, each by a series that only markets with its rules have.
_BATTERIES = {
    "afrr_up_average": "assets/german_battery.yaml",
    "regulation_up": "assets/caiso_battery.yaml",
}
_NO_ASSETS = "assets: {}   # such as {battery: assets/battery.yaml}: see docs/plans.md\n"


def run(arguments: Namespace) -> None:
    """Make a project's folder from the shipped files, and print the next steps."""
    from meritcast.estimators.chronos import is_installed

    target = arguments.directory
    chosen = list(dict.fromkeys(map(find, arguments.market)))
    series = list(dict.fromkeys(arguments.series))
    _require_series(chosen, series)
    traders = _traders(chosen, arguments.battery)
    files = shipped_files()
    if chosen:
        files = _for_markets(files, chosen, series, arguments.alone)
        files = _with_traders(files, traders)
        series += [name for file in traders.values() for name in wanted_by(shipped(file))[1]]
    if is_installed():
        # Add the pretrained models to the list `models` of each short-term product.
        files["params.yaml"] = re.sub(
            r"(?ms)^((?:day|week|hour)_ahead:.*?models: .*?)\]",
            r"\1, pretrained, ensemble_pretrained]",
            files["params.yaml"],
        )
    if taken := [name for name in files if name != ".gitignore" and (target / name).exists()]:
        raise InputError(f"{target / taken[0]} exists already. Choose a new or empty folder.")
    if not shutil.which("git"):
        raise InputError("DVC needs git, which is not on the PATH. Install git, then try again.")
    for name, text in files.items():
        path = target / name
        path.parent.mkdir(parents=True, exist_ok=True)
        existing = path.read_text(encoding="utf-8") + "\n" if path.exists() else ""
        path.write_text(existing + text, encoding="utf-8")
    subprocess.run(["git", "init", "--quiet"], cwd=target, check=True)
    _print_next_steps(target, chosen, series)
    if not arguments.battery:
        for zone in filter(_battery_of, chosen):
            print(
                f"To trade a battery in {zone.name}, put its size into {_battery_of(zone)}, and "
                "list that file under `assets` in params.yaml. `init --battery` lists it at once."
            )
    if chosen:
        _print_downloads(target, chosen, arguments.alone)
        _print_terms(chosen, series, arguments.alone)


def _require_series(chosen: list[Zone], series: list[str]) -> None:
    """Refuse a series that none of the chosen markets has."""
    if series and not chosen:
        raise InputError("--series needs a ready market. Add --market NAME.")
    offered = list(dict.fromkeys(name for zone in chosen for name in zone.series))
    for name in series:
        if name not in offered:
            markets = " or ".join(zone.name for zone in chosen)
            hint = choices(name, offered) if offered else "There is only the price."
            raise InputError(
                f"--series: there is no series '{name}' in {markets}. {hint} "
                "See `meritcast markets`."
            )


def _battery_of(zone: Zone) -> str | None:
    """Return the shipped asset file of a battery that trades under a market's rules, if any."""
    return next((file for series, file in _BATTERIES.items() if series in zone.series), None)


def _traders(chosen: list[Zone], is_wanted: bool) -> dict[str, str]:
    """Return by the market the asset file that `--battery` lists. Each file serves one market."""
    markets = {file: zone.name for zone in reversed(chosen) if (file := _battery_of(zone))}
    if is_wanted and not markets:
        raise InputError(
            "--battery needs --market germany, or one of CAISO's. See `meritcast markets`."
        )
    return {market: file for file, market in markets.items() if is_wanted}


def _with_traders(files: dict[str, str], traders: dict[str, str]) -> dict[str, str]:
    """Return a new project's files with some batteries listed, and without the demo's trades."""
    files = files | {"assets/battery.yaml": files["assets/battery.yaml"].partition("trade:")[0]}
    for market, file in traders.items():
        files[file] = re.sub(r"(?m)^# market: \w+", f"market: {market}", files[file])
    if traders:
        names = {
            file: "battery" if len(traders) == 1 else Path(file).stem for file in traders.values()
        }
        listed = "".join(f"  {name}: {file}\n" for file, name in names.items())
        files["params.yaml"] = files["params.yaml"].replace(_NO_ASSETS, f"assets:\n{listed}")
    return files


def _print_next_steps(target: Path, chosen: list[Zone], series: list[str]) -> None:
    keys = {zone.source.key for zone in chosen} | {feed.key for feed in _feeds(chosen, series)}
    keys -= {"", *os.environ}
    steps = [
        f"cd {target}",
        *(f"echo {key}=... >> .env   # your token" for key in sorted(keys)),
        *(f"meritcast check {zone.name}" for zone in chosen),
        "dvc repro",
    ]
    subject = ", ".join(zone.name for zone in chosen) or "a simulated demo market"
    print("\n  ".join([f"Made a project for {subject}. Next:", *steps]))


def _print_downloads(target: Path, chosen: list[Zone], alone: bool) -> None:
    """Name each market's neighbours, and say how long the first download takes."""
    from meritcast.project.market_files import Downloader

    for zone in [] if alone else chosen:
        if codes := [neighbour.code for neighbour in neighbours_of(zone)]:
            print(f"{zone.name} learns from {', '.join(codes)}. `--alone` goes without them.")
    project = ProjectPaths(target)
    estimate = Downloader(project, roster(project, with_data=True)).estimate()
    print(f"The first download takes {estimate}. If it is stopped, the next run goes on.")


def _print_terms(chosen: list[Zone], series: list[str], alone: bool) -> None:
    neighbours = [] if alone else [other for zone in chosen for other in neighbours_of(zone)]
    services: list[Service | Feed] = [
        *(zone.source for zone in chosen + neighbours),
        *_feeds(chosen, series),
    ]
    terms = dict.fromkeys(f"{service.title}: {service.terms}" for service in services)
    print(*terms, WEATHER_TERMS, sep="\n")


def _feeds(chosen: list[Zone], series: list[str]) -> list[Feed]:
    return [feed for zone in chosen for feed in zone.feeds if set(feed.series) & set(series)]


def _entry(zone: Zone, series: list[str]) -> str:
    """Return a market's entry in params.yaml, with those of the ``series`` that the market has."""
    file = f"markets/{zone.name}.yaml"
    names = [name for name in series if name in zone.series]
    if not names:
        return f"  {zone.name}: {file}\n"
    return f"  {zone.name}:\n    file: {file}\n    series: [{', '.join(names)}]\n"


def _for_markets(
    files: dict[str, str], chosen: list[Zone], series: list[str], alone: bool
) -> dict[str, str]:
    """Return a new project's files with ready markets in place of the shipped ones."""
    listed = "".join(_entry(zone, series) for zone in chosen)
    params = re.sub(r"(?m)^  demo:.*\n(    .*\n)*", listed, files["params.yaml"])
    params = re.sub(r"(?m)^assets:.*\n(  .*\n)*", _NO_ASSETS, params)
    params = params.replace("effort: quick", "effort: standard")
    if any(zone.source.short_history for zone in chosen):
        why = "   # add mid_term and scenarios once there are two years of prices"
        params = params.replace(", mid_term, scenarios]", f"]{why}")
    others = {name: text for name, text in files.items() if not name.startswith("markets/")}
    markets = {
        f"markets/{name}": text
        for zone in chosen
        for name, text in market_files(zone, alone).items()
    }
    return others | markets | {"params.yaml": params}
