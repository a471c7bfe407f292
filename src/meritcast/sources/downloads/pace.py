"""How often a server may be asked: its rate limit, and its quotas for an hour or a day."""

import time
from bisect import bisect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import pandas as pd

# The longest wait for a quota. If the wait would be longer, a later run makes the requests.
LONGEST_WAIT_SECONDS = 3660
# The share of a quota that old windows may use, if the quota is too long to be waited for.
_SHARE_FOR_HISTORY = 0.8


@dataclass(frozen=True)
class Rate:
    """A number of ``requests`` in a number of ``seconds``."""

    requests: int
    seconds: float

    @classmethod
    def of(cls, text: str) -> "Rate":
        """Read a rate such as 2/min, 1/6s or 2400/d."""
        count, _, period = text.partition("/")
        if not period[0].isdecimal():
            period = f"1{period}"
        return cls(int(count), pd.Timedelta(period.replace("d", "D")).total_seconds())


@dataclass(eq=False)
class Allowance:
    """``burst`` requests at once, then one every ``seconds``, and never more than a quota."""

    seconds: float
    burst: int
    quotas: tuple[Rate, ...] = ()
    # An estimate plays the requests through on a clock of its own.
    clock: Callable[[], float] = field(default=lambda: time.monotonic())
    # The time from which a whole burst is allowed again.
    _full_at: float = field(default_factory=lambda: time.monotonic())
    # The time of every request so far. It is kept only if there are quotas.
    sent: list[float] = field(default_factory=list)

    def wait_for(self, requests: int) -> float:
        """Return the seconds that the rate limit takes to allow this many more requests."""
        owed = max(self._full_at - self.clock(), 0)
        return max(owed + (requests - self.burst) * self.seconds, 0)

    @property
    def wait_for_quotas(self) -> float:
        """The seconds until every quota has room for one more request."""
        full = [quota for quota in self.quotas if self._used(quota) >= quota.requests]
        free_at = [self.sent[-quota.requests] + quota.seconds for quota in full]
        return max(free_at) - self.clock() if free_at else 0

    @property
    def has_room_for_history(self) -> bool:
        """Whether older windows may be asked for.

        The last part of a long quota is kept for the newest windows, so that one market's history
        leaves no later market without any data.
        """
        long = [quota for quota in self.quotas if quota.seconds > LONGEST_WAIT_SECONDS]
        return all(self._used(quota) < _SHARE_FOR_HISTORY * quota.requests for quota in long)

    @property
    def wait(self) -> float:
        """The seconds until one more request is allowed."""
        return max(self.wait_for(1), self.wait_for_quotas)

    @property
    def is_used_up(self) -> bool:
        """Whether a quota has no room within the longest wait."""
        return self.wait_for_quotas > LONGEST_WAIT_SECONDS

    def take(self) -> None:
        """Wait until one more request is allowed, and count that request."""
        time.sleep(self.wait)
        self.count()

    def count(self) -> None:
        """Count a request that is sent now."""
        self._full_at = max(self._full_at, self.clock()) + self.seconds
        if self.quotas:
            self.sent.append(self.clock())

    def mark_answered(self) -> None:
        """Count the last request from its answer, as the server may have counted it that late."""
        self._full_at = max(self._full_at, self.clock() + self.seconds)
        if self.quotas:
            self.sent[-1] = self.clock()

    def _used(self, quota: Rate) -> int:
        return len(self.sent) - bisect(self.sent, self.clock() - quota.seconds)


@cache
def allowance(host: str, rate_limit: str, burst: int, quotas: tuple[str, ...]) -> Allowance:
    """Return the allowance that is shared by all sources that state these limits for a server."""
    rate = Rate.of(rate_limit)
    return Allowance(rate.seconds / rate.requests, burst, tuple(map(Rate.of, quotas)))
