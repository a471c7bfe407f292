"""The walker that the stages after `features` open on its file."""

from pathlib import Path

from meritcast.backtest.memory import load_forecasts
from meritcast.backtest.walk import Walker
from meritcast.common.files import replacing, write_text
from meritcast.common.parquet import read_header, read_parquet
from meritcast.market.rules import Rules
from meritcast.pipeline.features import FORMAT
from meritcast.pipeline.layout import Paths
from meritcast.products.params import load_params
from meritcast.products.rows import Rows


def skipped(paths: Paths, *outputs: Path) -> str | None:
    """Return why the product is skipped for this market, if so, and blank a stage's outputs."""
    if reason := read_header(paths.features, FORMAT)["skipped"]:
        for path in outputs:
            if path.suffix:
                write_text(path, {".json": "{}\n", ".csv": "day,loss\n"}.get(path.suffix, ""))
            else:
                with replacing(path) as folder:
                    write_text(folder / "skipped.txt", reason)
    return reason


def open_walker(paths: Paths, recall: bool = False) -> Walker:
    """With ``recall``, it starts with the forecasts that the backtest stage has made."""
    params = load_params()
    frame, header = read_parquet(paths.features, FORMAT)
    product = params.product(paths.product, Rules(**header["rules"]))
    walker = Walker(product, Rows.from_frame(frame), params.seed, params.jobs)
    if recall:
        load_forecasts(walker, paths.forecasts)
    return walker
