"""An amount per MWh: a number, rules by the time, or a file."""

from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, model_validator

from meritcast.common.config import Strict, mistake
from meritcast.common.errors import InputError
from meritcast.decisions.when import When
from meritcast.market.clock import DAY
from meritcast.market.rules import Rules
from meritcast.sources.meters import Column

_FINEST = pd.Timedelta(minutes=5)  # Rules are looked up this often within an interval.
_WEEK = 7 * DAY


class Rule(When):
    """The ``value`` of a rate at some times."""

    value: float


class Rate(Strict):
    """A rate in any of its forms.

    Attributes:
        rules: Of these, the first that matches a time counts.
        file: In place of rules, the keys of a ``Column``.
        scale: What the file's values are multiplied by.
    """

    rules: tuple[Rule, ...] = (Rule(value=0),)
    file: dict[str, Any] | None = None
    scale: float = 1

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if not (self.column or self.rules):
            raise mistake("list at least one rule, such as {value: 0.02}.")
        for place, rule in enumerate(self.rules[:-1]):
            if rule == Rule(value=rule.value):
                problem = "matches every time, so no later rule would count. Put it last."
                raise mistake(problem, place)
        return self

    @property
    def column(self) -> Column | None:
        """The column that has the rate's values, if a file has them."""
        return None if self.file is None else Column.model_validate(self.file)

    def at(
        self,
        times: pd.DatetimeIndex,
        step: pd.Timedelta,
        rules: Rules,
        from_file: pd.Series | None,
        key: str,
    ) -> np.ndarray:
        """Return the rate's mean in each interval. ``key`` names the rate in messages."""
        if from_file is not None:
            values = _from_file(from_file, rules.clock.floor(times, rules.clock.step))
            remedy = "its file has no value for {}. Add earlier values."
        else:
            values = self._by_rules(times, step, rules)
            remedy = (
                "no rule matches {}. Add a last rule for all other times, such as {{value: 0}}."
            )
        if np.isnan(values).any():
            time = times[np.isnan(values)][0]
            raise InputError(f"{key}: " + remedy.format(f"{time:%A %Y-%m-%d %H:%M}"))
        return values

    def _by_rules(self, times: pd.DatetimeIndex, step: pd.Timedelta, rules: Rules) -> np.ndarray:
        first = self.rules[0]
        if first == Rule(value=first.value):
            return np.full(len(times), first.value)
        parts = step // _FINEST
        instants = times.repeat(parts) + np.tile(np.arange(parts), len(times)) * _FINEST
        matches = [rule.holds(instants, rules) for rule in self.rules]
        values = np.select(matches, [rule.value for rule in self.rules], np.nan)
        return values.reshape(-1, parts).mean(axis=1)


def _from_file(values: pd.Series, times: pd.DatetimeIndex) -> np.ndarray:
    """Return a file's values. After its end its last week repeats, and over a gap a value holds."""
    values = values.dropna()
    wall_times = times.tz_localize(None)
    by_wall = values.tz_localize(None).groupby(level=0).last()
    weeks_beyond = np.ceil((wall_times - by_wall.index[-1]) / _WEEK).to_numpy().clip(0)
    repeated = by_wall.reindex(wall_times - weeks_beyond * _WEEK).to_numpy()
    held = values.reindex(times, method="ffill").to_numpy()
    return np.where((weeks_beyond > 0) & ~np.isnan(repeated), repeated, held)


def _as_rate(given: Any) -> Any:
    if isinstance(given, list):
        return {"rules": given}
    if isinstance(given, dict):
        return given if given.keys() & {"rules", "file"} else {"file": given}
    return given if isinstance(given, Rate | None) else {"rules": [{"value": given}]}


AS_RATE = BeforeValidator(_as_rate)
