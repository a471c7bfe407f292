"""A run for each `meritcast compare` and `meritcast size`."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from mlflow.entities import Metric, Param

from meritcast.registry.live import LONGEST_TAG, metric_name
from meritcast.registry.store import Store


def log_analysis(
    store: Store,
    experiment: str,
    name: tuple[str, str],
    table: pd.DataFrame,
    png: bytes,
    lines: Sequence[str],
    settings: Mapping[str, object],
) -> None:
    """Log a table as metrics and as a file, with its chart. ``name`` is its kind and its title."""
    kind, title = name
    note = "\n\n".join(lines)[:LONGEST_TAG]
    tags = {"kind": kind, "mlflow.source.name": f"meritcast {kind}", "mlflow.note.content": note}
    run = store.client.create_run(
        store.experiment(experiment, {}), tags=tags, run_name=f"{kind}: {title}"
    )
    now, run_id = int(time.time() * 1000), run.info.run_id
    metrics = [
        Metric(f"{metric_name(column)}/{metric_name(str(row).replace('/', '_'))}", value, now, 0)
        for (row, column), value in table.stack().dropna().items()
    ]
    params = [Param(key, str(value)[:LONGEST_TAG]) for key, value in settings.items() if value]
    store.client.log_batch(run_id, metrics, params)
    with TemporaryDirectory() as folder:
        Path(folder, f"{kind}.png").write_bytes(png)
        table.to_csv(Path(folder, f"{kind}.csv"))
        store.client.log_artifacts(run_id, folder)
    store.client.set_terminated(run_id)
