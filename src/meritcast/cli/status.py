"""``meritcast status``."""

import json
from argparse import Namespace
from pathlib import Path

from meritcast.common.errors import NoStoreError
from meritcast.operation.publish import healths
from meritcast.project.bulletins import plan_cards
from meritcast.project.paths import ProjectPaths
from meritcast.report.status import statuses
from meritcast.report.status_text import shared_alerts, status_json, status_text


def run(arguments: Namespace) -> int:
    """Print the status, and return 1 if anything alerts."""
    project = ProjectPaths(Path())
    try:
        found = statuses(healths(project, arguments.name, arguments.product))
    except NoStoreError as error:
        empty = status_json([], []) | {"alerts": [str(error)]}
        print(json.dumps(empty) if arguments.json else f"ALERT: {error}")
        return 1
    markets = set() if arguments.product else {status.health.market for status in found}
    plans = [card for card in plan_cards(project) if card.market in markets]
    print(json.dumps(status_json(found, plans)) if arguments.json else status_text(found, plans))
    return 1 if shared_alerts(found, plans) else 0
