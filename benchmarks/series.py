"""The tables of other series in docs/benchmarks.md: `python -m benchmarks.series [NAME ...]`."""

import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import meritcast
from benchmarks.harness import data, show
from meritcast.products.day_ahead.reference import earlier_series

_YEAR = "2024-01-01", "2024-12-31"
_RESERVES = ("fcr", "afrr_up", "afrr_down", "afrr_up_marginal")
# For each market file, its series with their first and last day.
_CASES = {
    # The intraday auction's prices start with the year, so its first weeks are history.
    "germany": {**dict.fromkeys(_RESERVES, _YEAR), "intraday": ("2024-01-15", "2024-12-31")},
    "germany_exaa": {"price": _YEAR},
    "factories": dict.fromkeys(("steel", "metal"), ("2024-04-01", "2024-10-20")),
    "california": dict.fromkeys(("regulation_up", "regulation_down", "spinning"), _YEAR),
    "texas": {"real_time": ("2025-04-01", "2026-02-28")},
    "netherlands": dict.fromkeys(("ida1", "ida2"), ("2025-10-01", "2026-06-30")),
    "home": dict.fromkeys(("load", "solar"), ("2012-04-01", "2012-06-29")),
}


def read(name: str) -> meritcast.Market:
    """Read one of the market files beside this module, or else one of the data's."""
    file = Path(__file__).with_name("markets") / f"{name}.yaml"
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        if not file.exists():
            return meritcast.read(data(f"markets/{name}.yaml"))
        filled = Path(folder, file.name)
        filled.write_text(file.read_text().replace("{data}", data("").as_posix()))
        return meritcast.read(filled)


def _column(market: meritcast.Market, series: str, start: str, end: str) -> dict[str, str]:
    began = time.process_time()
    result = meritcast.backtest(market, "day_ahead", start, end, series=series)
    seconds = time.process_time() - began
    scores, table = result.scores, result.table.set_index("time")
    seen = market.with_target(series)
    column = {
        "Days": f"{start} to {end}",
        "`ensemble`, MAE": f"{scores['mae']:.3g}",
        "Share of last week's error": f"{scores['rmae']:.3f}",
        "Coverage of the 90% band": f"{scores['coverage_90']:.1f}%",
        "CPU seconds": f"{seconds:.0f}",
    }
    for name in earlier_series(seen.rules, None):
        error = (table["actual"] - seen.table[name].reindex(table.index)).abs().mean()
        column[f"`{name}` alone, MAE"] = f"{error:.3g}"
    return column


def main() -> None:
    for name in sys.argv[1:] or _CASES:
        market = read(name)
        show(
            name, {series: _column(market, series, *days) for series, days in _CASES[name].items()}
        )


if __name__ == "__main__":
    main()
