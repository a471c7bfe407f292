"""The tables of coupled zones in docs/benchmarks.md: `python -m benchmarks.coupled [PART ...]`."""

import os
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import meritcast
from benchmarks.harness import data, day, megabytes, show
from meritcast.common.zones import zones_of
from meritcast.market.group import rules_with_neighbours, with_neighbours
from meritcast.market.screen import screened
from meritcast.project.params import load_params
from meritcast.walk.evaluate import backtest
from meritcast.walk.group import GroupFits
from meritcast.walk.walker import Walker

_YEAR = "2024-01-01", "2024-12-31"
_HALF_YEAR = "2024-07-01", "2024-12-31"
_MODELS = ("ensemble", "coupled", "ensemble_coupled")
_ERRORS = {"wind_forecast": 0.25, "solar_forecast": 0.15}
Group = dict[str, meritcast.Market]


@contextmanager
def _group_file(zones: list[str] | None = None) -> Iterator[Path]:
    """Yield `europe.yaml` with `coupled: true`, and maybe with only some of its zones."""
    file = data("markets/europe.yaml")
    lines = file.read_text().replace("../", f"{data('').as_posix()}/").splitlines()
    lines = [line for line in lines if not line.startswith("zones:")]
    lines += ["coupled: true", f"zones: {zones or zones_of(file)}"]
    with TemporaryDirectory() as folder:
        Path(folder, file.name).write_text("\n".join(lines))
        yield Path(folder, file.name)


def _scores(
    group: Group, zones: list[str], days: tuple[str, str], cache: Path
) -> dict[str, dict[str, str]]:
    """Score the three models in some zones. ``cache`` spares fitting a zone's own one again."""
    fits = GroupFits(screened(with_neighbours(group[zones[0]], zones[0], group)))
    params = load_params(Path("no project"))
    columns = {}
    for zone in zones:
        rules = rules_with_neighbours(
            group[zone].rules, zone, {z: m.rules for z, m in group.items()}
        )
        catalog = params.catalog("day_ahead", rules)
        rows = catalog.product.all_rows(group[zone]).until(day(days[1]))
        walker = Walker(catalog, rows, params.seed, params.pool, cache / zone / "day_ahead", fits)
        results = backtest(walker, [catalog.recipe(m) for m in _MODELS], *map(day, days))
        columns[zone] = {f"`{r.recipe.model}`": f"{r.scores['mae']:.2f}" for r in results}
        columns[zone]["Its 90% band holds"] = f"{results[-1].scores['coverage_90']:.1f}%"
    return columns


def _with_errors(group: Group) -> Group:
    """Give wind and solar log-normal errors. Half of their variance is common to all zones."""
    random = np.random.default_rng(0)
    hours = len(group["DE"].table)

    def noise() -> np.ndarray:
        return lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], random.standard_normal(hours))

    common = {name: noise() for name in _ERRORS}
    spoilt = {}
    for zone, market in group.items():
        factors = {
            name: np.exp(size * (common[name] + noise()) / np.sqrt(2))
            for name, size in _ERRORS.items()
        }
        columns = {name: market.table[name] * factor for name, factor in factors.items()}
        spoilt[zone] = replace(market, table=market.table.assign(**columns))
    return spoilt


def _without_supply(market: meritcast.Market) -> meritcast.Market:
    series = {name: each for name, each in market.rules.series.items() if name not in _ERRORS}
    rules = market.rules.model_copy(update={"series": series})
    return replace(market, rules=rules, table=market.table[list(series)])


def _at_fault(germany: meritcast.Market) -> Iterator[tuple[str, meritcast.Market]]:
    """Yield Germany, which moves DK1's price the most, with each kind of fault."""
    table = germany.table
    is_hit = pd.Series(table.index.day_of_year % 3 == 0, table.index) & (
        table.index >= _HALF_YEAR[0]
    )
    yield "Late on every third day", replace(germany, table=table.mask(is_hit, axis=0))
    yield (
        "Times 1,000 on those days",
        replace(germany, table=table.mask(is_hit, table * 1000, axis=0)),
    )
    yield "New on September 1", replace(germany, table=table["2024-09-01":])
    keys = {"timezone": "Europe/Helsinki", "issue_time": "12:00", "results": "14:00"}
    known = dict.fromkeys(table.columns[1:], "day_ahead")
    yield (
        "On another clock",
        meritcast.Market.from_frame(table, known=known, stamps="start", **keys),
    )


def _cost(model: str, zones: list[str]) -> tuple[float, float, pd.DataFrame]:
    """Return the CPU seconds, the peak MB and the table of `meritcast backtest` on a group."""
    with _group_file(zones) as file:
        words = [sys.executable, "-m", "meritcast", "backtest", file.name, "--product", "day_ahead"]
        words += ["--model", model, "--start", _YEAR[0], "--end", _YEAR[1], "--out", "out.csv"]
        process = subprocess.Popen(words, cwd=file.parent, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit("The backtest failed.")
        return (
            usage.ru_utime + usage.ru_stime,
            megabytes(usage),
            pd.read_csv(file.with_name("out.csv"), low_memory=False),
        )


def _costs() -> None:
    zones = zones_of(data("markets/europe.yaml"))
    columns = {}
    for model, some in (("coupled", zones), ("coupled", zones[::2]), ("ensemble", zones[1::7])):
        seconds, peak, table = _cost(model, some)
        is_inside = table["actual"].between(table["q05"], table["q95"])
        columns[f"`{model}`, {len(some)} zones"] = {
            "Mean MAE": f"{(table['forecast'] - table['actual']).abs().mean():.2f}",
            "90% band holds": f"{100 * is_inside.mean():.1f}%",
            "CPU seconds": f"{seconds:.0f}",
            "CPU seconds a zone": f"{seconds / len(some):.1f}",
            "Peak MB": f"{peak:.0f}",
        }
    show("A year's backtest", columns)


def main() -> None:
    parts = sys.argv[1:] or ["cost", "accuracy", "live", "faults"]
    if "cost" in parts:
        _costs()
    with _group_file() as file, warnings.catch_warnings(action="ignore"):
        group, cache = meritcast.read(file), file.parent / "cache"
        if "accuracy" in parts:
            show("MAE in 2024", _scores(group, ["DE", "DK1", "BE", "SE3"], _YEAR, cache))
        if "faults" in parts:
            for zones in (["DE", "DK1", "BE"], ["SE3", "NO1", "FI"]):
                three = {zone: group[zone] for zone in zones}
                show(f"A group of {', '.join(zones)}", _scores(three, zones[:1], _YEAR, cache))
            six = {zone: group[zone] for zone in ("DK1", "DE", "NL", "NO2", "SE3", "DK2")}
            cases = {"Sound": group["DE"], **dict(_at_fault(group["DE"]))}
            columns = {
                name: _scores(six | {"DE": market}, ["DK1"], _HALF_YEAR, cache)["DK1"]
                for name, market in cases.items()
            }
            show("DK1 in a group of six, by the state of Germany's data", columns)
        if "live" in parts:
            show(
                "With simulated errors",
                _scores(_with_errors(group), ["DE", "DK1", "BE"], _YEAR, cache),
            )
            bare = {zone: _without_supply(market) for zone, market in group.items()}
            show("Without wind and solar", _scores(bare, ["DK1", "BE"], _YEAR, cache))


if __name__ == "__main__":
    main()
