"""The run named ``live`` in each experiment, which gains a step with every day of operation."""

import time
from collections.abc import Mapping
from datetime import date

from mlflow.entities import Metric, RunTag

from meritcast.registry.store import Store

_NOTE = "mlflow.note.content"
_TAGS = {
    "kind": "live",
    "mlflow.source.name": "dvc repro",
    _NOTE: "The issued forecasts' scores and the inputs' health, a step per day from `first_day`.",
}
LONGEST_TAG = 5000


def live_run(store: Store, experiment: str) -> str:
    """Return the id of an experiment's run `live`, which is made if there is none."""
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
    store: Store, experiment: str, day: date, metrics: Mapping[str, float], tags: Mapping[str, str]
) -> None:
    """Log one day's metrics as a step of the run `live`, and set the run's tags."""
    run_id = live_run(store, experiment)
    now = int(time.time() * 1000)
    step = (day - _first_day(store, run_id, day)).days
    store.client.log_batch(
        run_id,
        [Metric(metric_name(name), value, now, step) for name, value in metrics.items()],
        tags=[RunTag(name, text[:LONGEST_TAG]) for name, text in tags.items()],
    )
    store.client.set_terminated(run_id)


def undated_live_runs(store: Store) -> list[str]:
    """Return the ids of the runs `live` that have steps, but no tag `first_day`."""
    experiments = [experiment.experiment_id for experiment in store.client.search_experiments()]
    runs = store.client.search_runs(experiments, "tags.kind = 'live'")
    return [
        run.info.run_id for run in runs if run.data.metrics and "first_day" not in run.data.tags
    ]


def _first_day(store: Store, run_id: str, day: date) -> date:
    """Return the day of step 0, which is the first day that the run is given."""
    first = store.client.get_run(run_id).data.tags.get("first_day")
    if not first:
        first = str(day)
        store.client.set_tag(run_id, "first_day", first)
    return date.fromisoformat(first)


def metric_name(name: str) -> str:
    """Return a metric's name with only the characters that MLflow allows."""
    return "".join(letter if letter.isalnum() or letter in "/_-" else "_" for letter in name)
