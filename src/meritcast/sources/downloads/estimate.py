"""How long some requests take, found by playing them through the rate limits and the quotas."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, replace

from meritcast.sources.downloads.pace import Allowance

# The time that a server is assumed to take for an answer.
_ANSWER_SECONDS = 0.3


@dataclass(frozen=True)
class Need:
    """The requests that one address needs.

    Attributes:
        allowance: The limits that the requests count against.
        recent: The number of requests for recent windows, which come first.
        history: The number of requests for older windows, which a quota may leave to later runs.
    """

    allowance: Allowance
    recent: int
    history: int


@dataclass(frozen=True)
class Estimate:
    """A run makes some ``requests`` in some ``seconds``, and leaves the ``postponed`` ones."""

    requests: int
    seconds: float
    postponed: int

    def __str__(self) -> str:
        text = f"{self.requests:,} requests, about {duration(self.seconds)}"
        if self.postponed:
            text += f" (a quota leaves {self.postponed:,} more to the runs of later days)"
        return text


def estimate(needs: Iterable[Need]) -> Estimate:
    """Return what the needs take if they are met in turn, from the limits as they stand now."""
    start = now = time.monotonic()

    def clock() -> float:
        return now

    copies: dict[Allowance, Allowance] = {}
    requests = postponed = 0
    for need in needs:
        if need.allowance not in copies:
            sent = list(need.allowance.sent)
            copies[need.allowance] = replace(need.allowance, clock=clock, sent=sent)
        allowance = copies[need.allowance]
        for number in range(need.recent + need.history):
            is_history = number >= need.recent
            if allowance.is_used_up or (is_history and not allowance.has_room_for_history):
                postponed += 1
                continue
            now += allowance.wait
            allowance.count()
            now += _ANSWER_SECONDS
            allowance.mark_answered()
            requests += 1
    return Estimate(requests, now - start, postponed)


def duration(seconds: float) -> str:
    """Return a time in rounded words, such as "40 s", "12 minutes" or "2.5 hours"."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} minutes"
    return f"{seconds / 3600:.1f} hours"
