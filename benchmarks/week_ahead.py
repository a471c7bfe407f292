"""The week-ahead table of docs/benchmarks.md: `python -m benchmarks.week_ahead`."""

import pandas as pd

from benchmarks.harness import backtest, data, show

_DAYS = "2025-01-02", "2025-07-01"  # of lead 1, for the issues of January to June


def _peer(table: pd.DataFrame) -> pd.Series:
    """Return for each row the peer's last forecast from before its issue time."""
    peer = pd.read_csv(data("finland/peer_forecasts.csv.gz"), parse_dates=["published", "time"])
    asked = table[["issued", "time"]].apply(pd.to_datetime, utc=True)
    found = pd.merge_asof(
        asked, peer.sort_values("published"), left_on="issued", right_on="published", by="time"
    )
    return found["forecast"]


def _show_by_lead(title: str, measures: dict[str, pd.Series], table: pd.DataFrame) -> None:
    frame = pd.DataFrame(measures)[table["actual"].notna()]
    leads = {f"Lead {lead}": own for lead, own in frame.groupby(table["lead"])} | {"All": frame}
    show(title, {k: own.mean().map("{:.1f}".format).to_dict() for k, own in leads.items()})


def main() -> None:
    naive, ours = (backtest("finland", "week_ahead", m, *_DAYS) for m in ("naive", "ensemble"))
    table, peer = ours.table, _peer(ours.table)
    actual = table["actual"]
    measures = {
        "`naive`, MAE": (naive.table["forecast"] - actual).abs(),
        "nordpool-predict-fi, MAE": (peer - actual).abs(),
        "`ensemble`, MAE": (table["forecast"] - actual).abs(),
        "`ensemble` where the peer has a forecast": (table["forecast"] - actual + 0 * peer).abs(),
        "Coverage of the 90% band": 100 * actual.between(table["q05"], table["q95"]),
    }
    _show_by_lead("Finland", measures, table)
    germany = backtest("germany", "week_ahead", "ensemble", "2024-01-01", "2024-12-31").table
    actual = germany["actual"]
    measures = {
        "`ensemble`, MAE": (germany["forecast"] - actual).abs(),
        "Coverage of the 90% band": 100 * actual.between(germany["q05"], germany["q95"]),
    }
    _show_by_lead("Germany", measures, germany)
    day = backtest("finland", "day_ahead", "ensemble", *_DAYS)
    print(f"\nCPU time over day_ahead's: {ours.cpu_seconds / day.cpu_seconds:.2f}")


if __name__ == "__main__":
    main()
