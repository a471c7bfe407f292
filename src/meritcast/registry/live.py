"""The run named ``live`` in each experiment, which gains a step with every day of operation."""

import time
from collections.abc import Mapping

from mlflow.entities import Metric, RunTag

from meritcast.registry.store import Store

_TAGS = {
    "kind": "live",
    "mlflow.source.name": "dvc repro",
    "mlflow.note.content": "The issued forecasts' scores and the inputs' health, a step per day.",
}
_LONGEST_TAG = 5000


def live_run(store: Store, experiment: str) -> str:
    if found := store.client.search_runs([experiment], "tags.kind = 'live'", max_results=1):
        return found[0].info.run_id
    return store.client.create_run(experiment, tags=_TAGS, run_name="live").info.run_id


def run_behind(store: Store, experiment: str, recipe_id: str) -> str:
    """Return the run in which a recipe was last judged, or else the live one."""
    query = f"tags.recipe = '{recipe_id}' and attributes.status = 'FINISHED'"
    found = store.client.search_runs(
        [experiment], query, max_results=1, order_by=["attributes.end_time DESC"]
    )
    return found[0].info.run_id if found else live_run(store, experiment)


def log_live(
    store: Store, experiment: str, step: int, metrics: Mapping[str, float], tags: Mapping[str, str]
) -> None:
    run_id, now = live_run(store, experiment), int(time.time() * 1000)
    store.client.log_batch(
        run_id,
        [Metric(_plain(name), value, now, step) for name, value in metrics.items()],
        tags=[RunTag(name, text[:_LONGEST_TAG]) for name, text in tags.items()],
    )
    store.client.set_terminated(run_id)


def _plain(name: str) -> str:
    return "".join(letter if letter.isalnum() or letter in "/_-" else "_" for letter in name)
