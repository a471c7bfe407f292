"""The step `due`: which issue time is due, and a hash of what was known at that time.

Refitting and issuing read this file in place of the table. So data that came after the issue time
makes neither of them run again.
"""

from datetime import datetime

from meritcast.common.config import Stored
from meritcast.common.files import digest
from meritcast.operation.deployment import Deployment
from meritcast.operation.timing import EARLY


class Due(Stored):
    """The question that a product's champion is to answer now."""

    issued: str
    known: str  # A hash of the market as it was known at the issue time.
    follows: str  # The product whose champion this one follows, if there is any.


def run(deployment: Deployment) -> datetime | None:
    """Write the file, and return when the wall clock alone makes a later issue due."""
    product = deployment.product
    market = deployment.market
    issued = deployment.issued
    known = digest(
        market.rules.model_dump_json(),
        market.as_of(issued).table.dropna(how="all").to_numpy().tobytes(),
        product.requests.options_of(market),
    )
    due = Due(issued=issued.isoformat(), known=known, follows=deployment.follows)
    due.save(deployment.paths.due)
    waiting = product.schedule.latest_issue(market.complete_until())
    return (waiting - EARLY).to_pydatetime() if waiting > issued else None
