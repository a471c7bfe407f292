"""``meritcast status``."""

import json
from argparse import Namespace
from pathlib import Path

from meritcast.common.errors import NoStoreError
from meritcast.operation.publish import healths
from meritcast.project.paths import ProjectPaths
from meritcast.report.bulletin import Bulletin, status_json
from meritcast.report.health import status_text


def run(arguments: Namespace) -> int:
    project = ProjectPaths(Path())
    try:
        found = healths(project, arguments.name, arguments.product)
    except NoStoreError as error:
        empty = status_json([], []) | {"alerts": [str(error)]}
        print(json.dumps(empty) if arguments.json else f"ALERT: {error}")
        return 1
    markets = dict.fromkeys(health.market for health in found if not arguments.product)
    plans = [c for m in markets for c in Bulletin.or_empty(project.of_market(m).bulletin).plans]
    print(json.dumps(status_json(found, plans)) if arguments.json else status_text(found, plans))
    return int(any(health.alerts for health in found) or any(card.alerts for card in plans))
