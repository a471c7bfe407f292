"""Fitting recipes by the calendar: the work that is still to do, in tasks for a pool."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from threadpoolctl import threadpool_limits

from meritcast.common.progress import progress
from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.composition import Columns, Fitted, predicted, with_members
from meritcast.forecasting.group_model import GroupModel
from meritcast.forecasting.model import Model
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows, joined
from meritcast.walk.calendar import Calendar
from meritcast.walk.memory import Memory
from meritcast.walk.pool import Pool
from meritcast.walk.steps import forecast_days, trained

# A task gets about this many days: enough for a warm start to pay, few enough to share out evenly.
_TASK_DAYS = 28


@dataclass
class _Task:
    """Some runs of days for one model to walk in turn. Each run starts with a refit."""

    recipe: Recipe
    stretches: list[np.ndarray] = field(default_factory=list)

    @property
    def days(self) -> list[int]:
        return [day for stretch in self.stretches for day in stretch.tolist()]


class Fits:
    """Makes the out-of-sample forecasts of recipes and their members, each forecast once."""

    def __init__(self, catalog: Catalog, rows: Rows, seed: int, pool: Pool, memory: Memory) -> None:
        self.calendar = Calendar(catalog, rows)
        self._catalog = catalog
        self._rows = replace(rows, base=None)  # No task needs the base product's rows.
        self._seed = seed
        self._pool = pool
        self._memory = memory

    def make(
        self, recipes: Sequence[Recipe], first: int, last: int, label: str | None = None
    ) -> None:
        """Make the forecasts of the days ``first`` to ``last``. A ``label`` shows progress."""
        distinct = {recipe.id: recipe for recipe in recipes}.values()
        tasks = [task for recipe in distinct for task in self._tasks(recipe, first, last)]
        of_ensembles = [task for task in tasks if task.recipe.members]
        if of_ensembles:
            start = min(task.days[0] for task in of_ensembles)
            end = max(task.days[-1] for task in of_ensembles)
            self._make_members([task.recipe for task in of_ensembles], start, end, label)
            # A recipe that is also a member of another has been made by now.
            tasks = [task for task in tasks if self._not_made(task.recipe, task.days)]
        if tasks:
            self._run(tasks, label)

    def columns(self, recipe: Recipe, rows: Rows) -> Columns:
        """Return what ``make`` has predicted for the rows. Before the recipe starts it is NaN."""
        first_day = self.calendar.first_day(recipe)
        forecasts = self._memory.forecasts(recipe)
        parts = [forecasts[day] for day in rows.days if day >= first_day]
        early_rows = int((rows["day"] < first_day).sum())
        if early_rows:
            parts.insert(0, {"forecast": self._catalog.owner(recipe).no_forecast(early_rows)})
        return joined(parts)

    def members(self, recipe: Recipe, rows: Rows) -> dict[str, Columns]:
        """Return the ``columns`` of each of the recipe's members, by the member's name."""
        return {member.model: self.columns(member, rows) for member in recipe.members}

    def fitted(self, recipe: Recipe, day: int) -> Fitted:
        """Return the model and its members as the walk has them when it forecasts ``day``."""
        models: dict[str, Model] = {}
        calls = {}
        for part in recipe.family():
            if day < self.calendar.first_day(part):
                continue
            model = self._new_model(part)
            if isinstance(model, GroupModel) and self._memory.group:
                model.state = self._memory.group.state(model, day)
                models[part.id] = model
                continue
            cached = self._cached_model(part, day, day)
            if cached:
                models[part.id] = cached
                continue
            days = self.calendar.since_refit(part, day)
            self._make_members([part], days[0], day, None)
            calls[part.id] = (model, self._rows_for(part, days[0], day), days)
        models |= zip(calls, self._pool.map(trained, list(calls.values())), strict=True)
        return _assembled(recipe, models)

    def _tasks(self, recipe: Recipe, first: int, last: int) -> list[_Task]:
        """Return the tasks for those of the days that cannot be forecast without learning."""
        tasks: list[_Task] = []
        model = self._new_model(recipe)
        if isinstance(model, GroupModel):
            self._forecast_with_group(recipe, model, first, last)
            return tasks
        for stretch in self.calendar.stretches(recipe, first, last):
            asked = stretch[(first <= stretch) & (stretch <= last)]
            if not self._not_made(recipe, asked.tolist()):
                continue
            is_newest = stretch[-1] == self._rows.days[-1]
            if is_newest and self._forecast_with_cached_model(recipe, stretch):
                continue
            if not tasks or len(tasks[-1].days) >= _TASK_DAYS:
                tasks.append(_Task(recipe))
            tasks[-1].stretches.append(stretch)
        return tasks

    def _run(self, tasks: Sequence[_Task], label: str | None) -> None:
        calls = []
        for task in tasks:
            days = task.days
            rows = self._rows_for(task.recipe, days[0], days[-1])
            wanted = set(self._not_made(task.recipe, days))
            is_newest = days[-1] == self._rows.days[-1]
            calls.append((self._new_model(task.recipe), rows, task.stretches, wanted, is_newest))

        tasks_left = Counter(task.recipe.id for task in tasks)
        with progress(label, sum(len(task.days) for task in tasks), "day") as bar:
            results = self._pool.map(forecast_days, calls)
            for task, (forecasts, state) in zip(tasks, results, strict=True):
                self._memory.forecasts(task.recipe).update(forecasts)
                if state is not None:
                    learnt_on = self.calendar.last_learning(task.recipe, task.stretches[-1])
                    self._memory.keep_state(task.recipe, learnt_on, task.days[-1], state)
                tasks_left[task.recipe.id] -= 1
                if not tasks_left[task.recipe.id]:
                    self._memory.keep_forecasts(task.recipe)
                bar.update(len(task.days))

    def _make_members(
        self, recipes: Sequence[Recipe], first: int, last: int, label: str | None
    ) -> None:
        """Make the members' forecasts that the recipes need for the days ``first`` to ``last``."""
        start = min(self.calendar.members_start(recipe, first) for recipe in recipes)
        self.make([member for recipe in recipes for member in recipe.members], start, last, label)

    def _rows_for(self, recipe: Recipe, first: int, last: int) -> Rows:
        """Return the rows that the recipe's model needs to walk from ``first`` to ``last``."""
        if not recipe.members:
            return self._rows
        start = max(self.calendar.members_start(recipe, first), self.calendar.members_ready(recipe))
        rows = self._rows.between(start, last)
        return with_members(rows, self.members(recipe, rows))

    def _forecast_with_group(
        self, recipe: Recipe, model: GroupModel, first: int, last: int
    ) -> None:
        """Take the forecasts of these days from the fit that the zone shares with its group."""
        group = self._memory.group
        assert group
        days = self._rows.between(max(first, self.calendar.first_day(recipe)), last).days
        new_days = self._not_made(recipe, days.tolist())
        for day in new_days:
            rows = self._rows.unanswered(day)
            prediction = model.of_zone(group.forecast(model, day), rows)
            self._memory.forecasts(recipe)[day] = model.columns(prediction, rows)
        if new_days:
            self._memory.keep_forecasts(recipe)

    def _forecast_with_cached_model(self, recipe: Recipe, days: np.ndarray) -> bool:
        """Forecast the new ones among these days if that needs no learning, and say whether so."""
        if recipe.members:
            return False
        new_days = self._not_made(recipe, days.tolist())
        model = self._cached_model(recipe, new_days[0], new_days[-1])
        if not model:
            return False
        forecasts = self._memory.forecasts(recipe)
        with threadpool_limits(1):  # The pool has this limit too, so sums come out the same.
            for day in new_days:
                forecasts[day] = predicted(model, self._rows.unanswered(day), self._rows.market)
        self._memory.keep_forecasts(recipe)
        return True

    def _cached_model(self, recipe: Recipe, first: int, last: int) -> Model | None:
        """Return the cached model, if it is the one that forecasts ``first`` to ``last``."""
        cached = self._memory.state(recipe)
        if not cached:
            return None
        learnt_on, state = cached
        due_on = self.calendar.last_learning(recipe, self.calendar.since_refit(recipe, last))
        if learnt_on != due_on or learnt_on > first:
            return None
        model = self._new_model(recipe)
        model.state = state
        return model

    def _not_made(self, recipe: Recipe, days: list[int]) -> list[int]:
        forecasts = self._memory.forecasts(recipe)
        return [day for day in days if day not in forecasts]

    def _new_model(self, recipe: Recipe) -> Model:
        return self._catalog.model(recipe, self._seed)


def _assembled(recipe: Recipe, models: dict[str, Model]) -> Fitted:
    """Return the tree of a recipe's fitted models, which ``models`` has by their recipes' ids."""
    members = [
        _assembled(member, models) if member.id in models else None for member in recipe.members
    ]
    return Fitted(recipe, models[recipe.id], tuple(members))
