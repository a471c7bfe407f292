"""Which inputs with vintages reach to the end of the delivery day by the target's issue time."""

from collections.abc import Mapping

import numpy as np

from meritcast.market.clock import utc
from meritcast.market.rules import Rules
from meritcast.market.vintages import Vintages


def reach_ahead(vintages: Vintages, rules: Rules) -> bool:
    """Say whether a column has ever been known to the end of a day at that day's issue time."""
    days = np.unique(rules.clock.days(rules.clock.local(vintages.time)))
    last_intervals = utc(rules.clock.at(days + 1) - rules.clock.step)
    return bool(np.isfinite(vintages.at(last_intervals, utc(rules.issue_times(days)))).any())


def with_early_vintages(rules: Rules, vintages: Mapping[str, Vintages]) -> Rules:
    """Count a day-ahead forecast as due at an earlier issue time, if its vintages come by then.

    So a reserve that is issued at 07:00 has the weather as it was forecast the day before.
    """
    for name, every in vintages.items():
        series = rules.series[name]
        is_due_later = series.known == "day_ahead" and not rules.is_known_ahead(name)
        if is_due_later and not series.delay and reach_ahead(every, rules):
            rules = rules.changed(name, results=rules.of_target.issue_time)
    return rules
