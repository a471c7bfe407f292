"""The day-ahead tables of docs/benchmarks.md: `python -m benchmarks.day_ahead`."""

import numpy as np
import pandas as pd

from benchmarks import lear_speed
from benchmarks.harness import Run, backtest, data, show
from meritcast.scoring.point import mae
from meritcast.scoring.quantile import coverage, pinball
from meritcast.scoring.significance import diebold_mariano

_OPEN_BENCHMARK = {"NP": "epf_np", "PJM": "epf_pjm", "DE": "epf_de"}


def _daily_loss(table: pd.DataFrame, forecast: np.ndarray) -> np.ndarray:
    return (table["actual"] - forecast).abs().groupby(table["time"].str[:10]).mean().to_numpy()


def _accuracy(market: str, start: str, end: str) -> tuple[dict[str, str], Run]:
    lear, ensemble = (backtest(market, "day_ahead", m, start, end) for m in ("lear", "ensemble"))
    table = ensemble.table
    actual, lower, upper = (table[name].to_numpy() for name in ("actual", "q05", "q95"))
    errors = [mae(actual, run.table["forecast"].to_numpy()) for run in (lear, ensemble)]
    return {
        "Days": f"{start} to {end}",
        "`lear`, MAE": f"{errors[0]:.3f}",
        "`ensemble`, MAE": f"{errors[1]:.3f}",
        "`ensemble` under `lear`": f"{1 - errors[1] / errors[0]:.1%}",
        "Coverage of the 90% band": f"{coverage(actual, lower, upper):.1f}%",
        "`ensemble` backtest, seconds": f"{ensemble.seconds:.0f}",
        "`ensemble` backtest, peak MB": f"{ensemble.megabytes:.0f}",
    }, ensemble


def _open_benchmark(name: str, market: str) -> dict[str, str]:
    published = pd.read_csv(data(f"epf/{name}_published_forecasts.csv"), index_col=0)
    column, run = _accuracy(market, published.index[0][:10], published.index[-1][:10])
    np.testing.assert_allclose(run.table["actual"], published["Real price"], atol=1e-4)
    ours = _daily_loss(run.table, run.table["forecast"].to_numpy())
    for rival in ("LEAR", "DNN"):
        theirs = _daily_loss(run.table, published[f"{rival} Ensemble"].to_numpy())
        column[f"Published {rival} ensemble, MAE"] = f"{theirs.mean():.3f}"
        column[f"Diebold-Mariano p, `ensemble` against {rival}"] = (
            f"{diebold_mariano(ours, theirs):.0e}"
        )
    return column


def _gefcom() -> dict[str, str]:
    """Rate 99 quantiles on the competition's 12 days, with weights 1 to 12 by date."""
    days = pd.read_csv(data("gefcom2014/scored_days.csv"), index_col="date").sort_index()
    levels = [round(level / 100, 2) for level in range(1, 100)]
    span = days.index[0], days.index[-1]
    table = backtest(
        "gefcom2014", "day_ahead", "ensemble", *span, f"day_ahead.quantiles={levels}"
    ).table
    losses = [
        pinball(rows["actual"].to_numpy(), rows.filter(regex=r"^q\d").to_numpy(), levels)
        for rows in (table[table["time"].str.startswith(day)] for day in days.index)
    ]
    rating = np.average(1 - losses / days["benchmark_pinball"], weights=np.arange(len(days)) + 1)
    overall = pinball(table["actual"].to_numpy(), table.filter(regex=r"^q\d").to_numpy(), levels)
    return {
        "Rating": f"{rating:.1%}",
        "Mean pinball loss, the 12 days": f"{np.mean(losses):.3f}",
        "Mean pinball loss, all days from the first to the last": f"{overall:.3f}",
    }


def main() -> None:
    show("GEFCom2014", {"`ensemble`": _gefcom()})
    columns = {name: _open_benchmark(name, market) for name, market in _OPEN_BENCHMARK.items()}
    columns["Germany"] = _accuracy("germany", "2024-01-01", "2024-12-31")[0]
    show("Accuracy and cost", columns)
    show("LEAR's speed", {name: lear_speed.compare(m) for name, m in _OPEN_BENCHMARK.items()})


if __name__ == "__main__":
    main()
