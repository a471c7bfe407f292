"""The walk: fit on calendar dates, update on the days between, and forecast each day in turn.

A day's forecast depends on the calendar and the data, never on where a walk started. So a walk
can be split over cores, and a model trained for a day gives what any backtest gives for it.
"""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np
from threadpoolctl import threadpool_limits

from meritcast.common.files import digest
from meritcast.common.progress import progress
from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.model import Model
from meritcast.forecasting.product import Product
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows, joined
from meritcast.market.clock import month_of
from meritcast.walk.cache import Cache, Forecasts
from meritcast.walk.pool import Pool
from meritcast.walk.steps import Fitted, answer, forecast_days, plus_members, trained

_TASK_DAYS = 28  # enough for a warm start to pay, few enough to share evenly
_MIN_CALIBRATION_DAYS = 7
_NEVER = 10**6  # the first day of a recipe that has too little history


class Walker:
    """Walks recipes over a product's rows, and remembers every forecast that it has made.

    With a ``cache`` folder, it also remembers those of earlier processes. A product that follows
    another has that one's walker as ``base``, which shares its cache: so none is made twice.
    """

    def __init__(
        self,
        catalog: Catalog,
        rows: Rows,
        seed: int,
        pool: Pool | None = None,
        cache: Path | None = None,
    ) -> None:
        self.catalog = replace(catalog, product=catalog.product.with_defaults_from(rows.market))
        self.seed, self._pool = seed, pool or Pool()
        self._cache = Cache(cache, rows) if cache else None
        self._made: dict[str, Forecasts] = {}  # by key
        self.base: Walker | None = None
        if rows.base:
            shared = cache and cache.with_name(catalog.product.base.name)
            self.base = Walker(self.catalog.base, rows.base, seed, pool, shared)
        self._open(rows)

    @property
    def product(self) -> Product:
        return self.catalog.product

    def before(self, day: int) -> Self:
        """Return the same walker, with only the rows and prices that were known on ``day``."""
        other = copy(self)
        other._open(self.rows.history(day))
        return other

    def as_issued(self) -> Self:
        """Return the same walker, scoring on the terms that its newest issue has."""
        other = copy(self)
        other.catalog = replace(self.catalog, product=self.product.as_issued(self.rows))
        return other

    def min_days(self, recipe: Recipe) -> int:
        """Return how many days with prices must precede the recipe's first forecast."""
        own = self.catalog.model(recipe, self.seed).min_days
        return own + self._of_members(recipe, self.min_days)

    def _of_members(self, recipe: Recipe, wait: Callable[[Recipe], int]) -> int:
        """Return the ``wait`` of the member that the recipe cannot start without, or 0."""
        needs = self.catalog.model(recipe, self.seed).needs_members
        waits = sorted(map(wait, recipe.members)) or [0]
        return {"all": waits[-1], "any": waits[0], "none": 0}[needs]

    def issue_time(self, day: int) -> np.datetime64:
        """Return the first issue time of a day, or of the next that has rows."""
        return self.rows["issued"][np.searchsorted(self.rows["day"], day)]

    def priced_before(self, day: int) -> np.ndarray:
        """Return the earlier days of which some price was known at ``day``'s issue time."""
        issued = self.rows["issued"][np.searchsorted(self.rows["day"], day) :][:1]
        known = self._priced_at <= issued if len(issued) else True
        return self.priced_days[(self.priced_days < day) & known]

    def start_before(self, day: int, days: int) -> int:
        """Return where a span of ``days`` starts that ends with the last of those."""
        earlier, count = self.priced_before(day), self.product.schedule.steps(days)
        return int(earlier[-count:][0]) if count and len(earlier) else day

    def records(
        self, recipes: Sequence[Recipe], first: int, last: int, label: str | None = None
    ) -> list[Rows]:
        """Return each recipe's rows with its out-of-sample ``forecast``, and its members'.

        The rows start at ``first``, or as soon after it as the recipe has enough history.
        """
        self._make(recipes, first, last, label)
        return [self._followed(r, self._record(r, first, last), label) for r in recipes]

    def calibrator(
        self, recipe: Recipe, day: int, record: Rows | None = None, paths: bool = False
    ) -> Calibrator:
        """Return the calibrator of ``day``, from a ``record`` that reaches back far enough."""
        start = self.start_before(day, self.product.params.calibration_days)
        record = record or self.records([recipe], start, day)[0]
        past = record.between(start, day).history(day).scored()
        calibrator = self.catalog.calibrator(recipe).fit(past)
        if paths:
            calibrator.fit_paths(past)
        return calibrator

    def days_needed(self, recipe: Recipe) -> int:
        """Return how many days of prices must precede the recipe's first calibrated forecast."""
        own = self.min_days(recipe) + _MIN_CALIBRATION_DAYS
        if (
            self.base
            and not self.product.follows_distribution
            and (base := self.catalog.followed(recipe))
        ):
            own = max(own, self.base.days_needed(base) - 1)
        return 1 + max(own, self.product.inputs.fewest_days)

    def days_found(self, before: int) -> int:
        """The first day of prices counts too. It has no rows, and is the second's history."""
        found = math.ceil(len(self.priced_before(before)) * self.product.schedule.days_per_issue)
        found += bool(len(self.rows) and before >= self.rows.days[0])
        return min(found, before - self._first_priced)

    def followed(self, recipe: Recipe, days: np.ndarray) -> tuple[Recipe, list[int]] | None:
        """Return the base's recipe that this one follows, and its latest issue on each of ``days``.

        The base is left out for as long as it has too little history.
        """
        if not (self.base and (theirs := self.catalog.followed(recipe))):
            return None
        base, latest = self.base, np.searchsorted(self.base.rows.days, days, "right") - 1
        issues = np.unique(base.rows.days[latest[latest >= 0]]).tolist()
        if self.product.follows_distribution:
            issues = issues[bisect_left(issues, base.days_needed(theirs), key=base.days_found) :]
        else:
            issues = issues[bisect_left(issues, base._first_day(theirs)) :]
        return (theirs, issues) if issues else None

    def fitted(self, recipe: Recipe, day: int) -> Fitted:
        """Return the model as the walk has it when it forecasts ``day``."""
        models, calls = {}, {}
        for each in (each for each in recipe.family() if self._first_day(each) <= day):
            if cached := self._cached(each, day, day):
                models[each.id] = cached
                continue
            days = self._stretches(each, day, day)[0]
            self._make_members([each], days[0], day, None)
            rows, model = self._seen_by(each, days[0], day), self.catalog.model(each, self.seed)
            calls[each.id] = (model, rows, days[days <= day])
        models |= zip(calls, self._pool.map(trained, list(calls.values())), strict=True)

        def assemble(each: Recipe) -> Fitted:
            members = (assemble(m) if m.id in models else None for m in each.members)
            return Fitted(each, models[each.id], tuple(members))

        return assemble(recipe)

    def equation(self, recipe: Recipe) -> str | None:
        """Return the newest fit in readable form, for a model that has one."""
        if self.catalog.model_class(recipe.model).equation is Model.equation:
            return None
        return self.fitted(recipe, self.rows.days[-1]).model.equation()

    def identity(self, recipe: Recipe) -> str:
        """Hash all that a recipe's forecasts depend on, other than the rows."""
        return digest(
            self._key(recipe),
            self.seed,
            self.product.params.read_by("fit"),
            self.catalog.code(recipe, __name__),
        )

    def _followed(self, recipe: Recipe, record: Rows, label: str | None) -> Rows:
        if not (self.base and (found := self.followed(recipe, record.days))):
            return record
        base, (theirs, issues) = self.base, found
        if not self.product.follows_distribution:
            return self.product.follow(
                record, base.records([theirs], issues[0], issues[-1], label)[0]
            )
        start = base.start_before(issues[0], base.product.params.calibration_days)
        (past,) = base.records([theirs], start, issues[-1], label)
        tables = [
            (rows := past.unanswered(day))
            .plus(base.calibrator(theirs, day, past).to_follow(rows))
            .columns
            for day in issues
        ]
        return self.product.follow(record, Rows(joined(tables)))

    def _open(self, rows: Rows) -> None:
        self.rows, priced = rows, ~np.isnan(rows["actual"])
        self._own_rows = replace(rows, base=None)  # without the base's, which no task needs
        self.priced_days, first = np.unique(rows["day"][priced], return_index=True)
        market = rows.market
        self._first_priced = market.rules.clock.day(market.priced[0]) if market else -_NEVER
        self._priced_at = rows["known"][priced][first]

    def _key(self, recipe: Recipe) -> str:
        return digest(recipe.id, self.catalog.model(recipe, self.seed).product.model_rules)

    def _made_by(self, recipe: Recipe) -> Forecasts:
        if (key := self._key(recipe)) not in self._made:
            self._made[key] = self._cache.forecasts(self.identity(recipe)) if self._cache else {}
        return self._made[key]

    def _cached(self, recipe: Recipe, first: int, last: int) -> Model | None:
        """Return the kept model, if it is the one that forecasts each of these days."""
        if not (self._cache and (kept := self._cache.state(self.identity(recipe)))):
            return None
        days, model = self._stretches(recipe, last, last)[0], self.catalog.model(recipe, self.seed)
        learnt, model.state = kept
        return model if self._last_learning(recipe, days[days <= last]) == learnt <= first else None

    def _last_learning(self, recipe: Recipe, days: np.ndarray) -> int:
        """Return the last day on which the model changes, of some that start with a refit."""
        updates = self.catalog.model(recipe, self.seed).updates_after
        return int(max([days[0], *(day for before, day in pairwise(days) if updates(before))]))

    def _forecast_with_kept_model(self, recipe: Recipe, days: np.ndarray) -> bool:
        """Forecast the new ones among these days with the kept model, if that needs no learning."""
        made = self._made_by(recipe)
        new = [day for day in days.tolist() if day not in made]
        if recipe.members or not (self._cache and (model := self._cached(recipe, new[0], new[-1]))):
            return False
        with threadpool_limits(1):  # as in the pool, so that the sums are the same
            made |= {day: answer(model, self.rows.unanswered(day)) for day in new}
        self._cache.keep_forecasts(self.identity(recipe), made)
        return True

    def _first_day(self, recipe: Recipe) -> int:
        count = self.product.schedule.steps(self.min_days(recipe))
        return int(self.priced_days[count - 1]) + 1 if count <= len(self.priced_days) else _NEVER

    def _stretches(self, recipe: Recipe, first: int, last: int) -> list[np.ndarray]:
        """Return the runs of days from one refit to the next that touch ``first`` to ``last``."""
        days = self.rows.days[self.rows.days >= self._first_day(recipe)]
        model = self.catalog.model(recipe, self.seed)
        period = np.full(len(days), model.refit_days)
        # While history is short, each week adds much to it, so refits come sooner.
        while (long := (period >= 14) & (4 * period > days - self.rows.days[0])).any():
            period[long] //= 2
        cycles = [period, days // period, month_of(days) * model.refits_monthly]
        refits = np.flatnonzero(np.diff(cycles).any(axis=0)) + 1
        return [s for s in np.split(days, refits) if len(s) and s[0] <= last and s[-1] >= first]

    def _make(self, recipes: Sequence[Recipe], first: int, last: int, label: str | None) -> None:
        tasks: list[tuple[Recipe, list[np.ndarray]]] = []
        for recipe in {recipe.id: recipe for recipe in recipes}.values():
            made = self._made_by(recipe)
            for stretch in self._stretches(recipe, first, last):
                if all(day in made for day in stretch if first <= day <= last):
                    continue
                if stretch[-1] == self.rows.days[-1] and self._forecast_with_kept_model(
                    recipe, stretch
                ):
                    continue
                if not tasks or tasks[-1][0] is not recipe or _days(tasks[-1][1]) >= _TASK_DAYS:
                    tasks.append((recipe, []))
                tasks[-1][1].append(stretch)
        if not tasks:
            return
        if stacked := [(recipe, stretches) for recipe, stretches in tasks if recipe.members]:
            start = min(stretches[0][0] for _, stretches in stacked)
            stop = max(stretches[-1][-1] for _, stretches in stacked)
            self._make_members([recipe for recipe, _ in stacked], start, stop, label)
            tasks = [
                (r, s) for r, s in tasks if not self._made_by(r).keys() >= {*np.concatenate(s)}
            ]

        self._run(tasks, label)

    def _run(self, tasks: Sequence[tuple[Recipe, list[np.ndarray]]], label: str | None) -> None:
        calls = []
        for recipe, stretches in tasks:
            days, model = np.concatenate(stretches).tolist(), self.catalog.model(recipe, self.seed)
            rows, wanted = (
                self._seen_by(recipe, days[0], days[-1]),
                {*days} - {*self._made_by(recipe)},
            )
            calls.append((model, rows, stretches, wanted, days[-1] == self.rows.days[-1]))
        remaining = Counter(recipe.id for recipe, _ in tasks)
        with progress(label, sum(_days(s) for _, s in tasks), "day") as bar:
            results = self._pool.map(forecast_days, calls)
            for (recipe, stretches), (forecasts, state) in zip(tasks, results, strict=True):
                self._made_by(recipe).update(forecasts)
                if self._cache and state is not None:
                    learnt = self._last_learning(recipe, stretches[-1])
                    self._cache.keep_state(self.identity(recipe), learnt, stretches[-1][-1], state)
                remaining[recipe.id] -= 1
                if self._cache and not remaining[recipe.id]:
                    self._cache.keep_forecasts(self.identity(recipe), self._made_by(recipe))
                bar.update(_days(stretches))

    def _make_members(
        self, recipes: Sequence[Recipe], first: int, last: int, label: str | None
    ) -> None:
        reach = min(self._member_start(recipe, first) for recipe in recipes)
        self._make([member for recipe in recipes for member in recipe.members], reach, last, label)

    def _member_start(self, recipe: Recipe, day: int) -> int:
        return self.start_before(day, self.catalog.model(recipe, self.seed).member_days)

    def _seen_by(self, recipe: Recipe, first: int, last: int) -> Rows:
        """Return the rows that a model walks from ``first`` to ``last``."""
        if not recipe.members:
            return self._own_rows
        start = max(self._member_start(recipe, first), self._of_members(recipe, self._first_day))
        return self._with_members(recipe, self.rows.between(start, last))

    def _record(self, recipe: Recipe, first: int, last: int) -> Rows:
        rows = self.rows.between(max(first, self._first_day(recipe)), last)
        self._make(recipe.members, rows.days[0], last, None)
        return self._with_members(recipe, rows).plus(self._columns(recipe, rows))

    def _with_members(self, recipe: Recipe, rows: Rows) -> Rows:
        return plus_members(rows, {m.model: self._columns(m, rows) for m in recipe.members})

    def _columns(self, recipe: Recipe, rows: Rows) -> dict[str, np.ndarray]:
        made, early = self._made_by(recipe), rows["day"] < (first := self._first_day(recipe))
        blank = self.catalog.owner(recipe).no_forecast(early.sum())
        absent = [{"forecast": blank}] if early.any() else []
        return joined([*absent, *(made[day] for day in rows.days if day >= first)])


def _days(stretches: Sequence[np.ndarray]) -> int:
    return sum(map(len, stretches))
