"""Removing the daily refits that are older than `keep_days`."""

from itertools import pairwise

import pandas as pd

from meritcast.market.clock import DAY
from meritcast.operation.deployment import Deployment


def prune(deployment: Deployment) -> None:
    """Remove the daily refits that are older than `keep_days` by the data's clock.

    A version that matters is kept, however old it is. That is one with an alias, one that a user
    has pinned, the first of each series of versions with one recipe, and the one that a rollback
    would go to. A rollback beyond that trains its version again.
    """
    days = deployment.params.keep_days
    if days is None:
        return
    versions = deployment.versions.all()
    if not versions:
        return
    moves = deployment.ledger.moves
    wanted = {move.key for move in moves if move.by == "user" or move.pinned or move in moves[-2:]}
    aliased = deployment.versions.aliased()
    oldest = deployment.issued - days * DAY
    for before, version in pairwise(versions):
        is_refit = before.tags.get("recipe") == version.tags.get("recipe")
        matters = version.key in wanted or version.number in aliased or "pinned" in version.tags
        if is_refit and not matters and pd.Timestamp(version.tags["trained_at"]) <= oldest:
            deployment.versions.remove(version)
