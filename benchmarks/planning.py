"""Months ahead: `python -m benchmarks.planning [levels] [quotes] [bands] [months]`."""

import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import meritcast
from benchmarks.harness import data, day, show, walker_for
from meritcast.forecasting.rows import PUBLISHED, Rows
from meritcast.products.mid_term.conditional import GIVEN, PROJECTED
from meritcast.products.mid_term.schedule import MidTermQuery
from meritcast.scoring.point import mae
from meritcast.walk.evaluate import backtest

_QUARTERS = pd.date_range("2023-07", "2024-10", freq="QS")
_LEVELS = {
    "`germany`": ("germany", _QUARTERS, 3),
    "`germany_fuels`": ("germany_fuels", _QUARTERS, 3),
    "`new_england`": ("new_england", pd.date_range("2006", "2008", freq="YS"), 6),
}
# The first of eight quarterly issues, or of as many as the prices allow.
_BANDS = {
    "alberta": "2013-01",
    "pjm": "2017-01",
    "new_england": "2007-01",
    "ontario": "2008-01",
    "germany": "2023-07",
    "finland": "2023-07",
}


@cache
def _market(name: str) -> meritcast.Market:
    return meritcast.read(data(f"markets/{name}.yaml"))


def levels() -> None:
    columns: dict[str, dict[str, str]] = {}
    for title, (name, issues, months) in _LEVELS.items():
        walker = walker_for(_market(name), "mid_term", "2100-01-01", f"mid_term.months={months}")
        for model, way in (
            ("naive", PROJECTED),
            ("recent", PROJECTED),
            ("ensemble", PROJECTED),
            ("ensemble", GIVEN),
        ):
            recipe = walker.catalog.recipe(model)
            each = [walker.records([recipe], *[day(str(issue))] * 2)[0] for issue in issues]
            error = np.mean([mae(rows[PUBLISHED], rows["forecast"][:, way]) for rows in each])
            row = f"`{model}`{', inputs given' * (way == GIVEN)}"
            columns.setdefault(title, {})[row] = f"{error:.2f}"
    show("MAE with projected inputs", columns)


def quotes() -> None:
    """The quotes are 2024's true monthly means, so this scores the shape alone, with hindsight."""
    columns = {}
    for name in ("germany", "germany_fuels"):
        prices = (market := _market(name)).table["price"]["2024"]
        means = prices.groupby(prices.index.strftime("%Y-%m")).mean()
        quoted, columns[f"`{name}`"] = means.rename_axis("period").rename("base").reset_index(), {}
        quoted["published"] = "2023-12-01"
        for model in ("naive", "ensemble"):
            params = {"mid_term.issue": "monthly"}
            result = meritcast.backtest(
                market,
                "mid_term",
                "2024-01-01",
                "2024-12-31",
                model=model,
                params=params,
                quotes=quoted,
            )
            columns[f"`{name}`"][f"`{model}`"] = f"{result.scores['mae']:.2f}"
    show("MAE of 2024, given its true monthly means", columns)


def _issues(name: str, product: str, model: str) -> list[Rows]:
    walker = walker_for(_market(name), product, "2100-01-01", "scenarios.count=500")
    days = [day(str(issue)) for issue in pd.date_range(_BANDS[name], periods=8, freq="QS")]
    days = [each for each in days if each < walker.rows.days[-1] - 60]
    recipe = walker.catalog.recipe(model)
    return [backtest(walker, [recipe], each, each)[0].rows.scored() for each in days]


def months() -> None:
    """Every monthly issue of the two years from the first of ``_BANDS``, with projected inputs."""
    columns = {}
    for name, start in _BANDS.items():
        walker = walker_for(_market(name), "mid_term", "2100-01-01")
        # A request would take the table's future load and gas for assumptions.
        monthly = walker.product.changed(
            params=MidTermQuery.of(walker.product.params, is_monthly=True)
        )
        walker.catalog = replace(walker.catalog, product=monthly)
        (result,) = backtest(
            walker, [walker.catalog.recipe("ensemble")], day(start), day(start) + 729
        )
        table = result.rows.scored().only("day", "lead", "actual", "mean", "base_q05", "base_q95")
        means = table.to_frame().groupby(["day", "lead"]).mean()
        inside = 100 * means["actual"].between(means["base_q05"], means["base_q95"])
        columns[name] = {
            "Months' averages in `base_q05` to `base_q95`, %": f"{inside.mean():.0f}",
            "The same, for the first month": f"{inside.xs(1, level='lead').mean():.0f}",
            "`mean` over the price": f"{means['mean'].mean() / means['actual'].mean():.2f}",
        }
    show("Monthly issues, six months ahead", columns)


def _held(rows: Rows) -> float:
    return np.mean((rows["q05"] <= rows["actual"]) & (rows["actual"] <= rows["q95"]))


def bands() -> None:
    figures = {}
    for name in _BANDS:
        paths = {m: _issues(name, "scenarios", m) for m in ("bootstrap", "copula")}
        crps = {model: np.mean([r["loss"].mean() for r in each]) for model, each in paths.items()}
        ranges = [np.quantile(r["forecast"].mean(axis=0), [0.05, 0.95]) for r in paths["copula"]]
        inside = [
            low <= r["actual"].mean() <= high
            for r, (low, high) in zip(paths["copula"], ranges, strict=True)
        ]
        figures[name] = {
            **{f"`{model}`, CRPS": value for model, value in crps.items()},
            "`copula` under `bootstrap`, %": 100 * (1 - crps["copula"] / crps["bootstrap"]),
            "Daily prices in its 90% band, %": 100 * np.mean([*map(_held, paths["copula"])]),
            "Quarters' averages in its P5 to P95, %": 100 * np.mean(inside),
            "Hours in `mid_term`'s 90% band, %": 100
            * np.mean([*map(_held, _issues(name, "mid_term", "ensemble"))]),
        }
    table = pd.DataFrame(figures)
    table["Mean"] = table.mean(axis=1).where(table.index.str.endswith("%"))
    cells = {
        name: {row: f"{v:.{1 if row.endswith('%') else 2}f}" for row, v in column.dropna().items()}
        for name, column in table.items()
    }
    show("Quarterly issues, with projected inputs", cells)


if __name__ == "__main__":
    parts = {"levels": levels, "quotes": quotes, "bands": bands, "months": months}
    for part in sys.argv[1:] or parts:
        parts[part]()
