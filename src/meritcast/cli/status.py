"""``meritcast status``."""

from argparse import Namespace
from pathlib import Path

from meritcast.common.errors import NoStoreError
from meritcast.operation.publish import healths
from meritcast.project.paths import ProjectPaths
from meritcast.report.health import status_text


def run(arguments: Namespace) -> int:
    try:
        found = healths(ProjectPaths(Path()), arguments.name, arguments.product)
    except NoStoreError as error:
        print(f"ALERT: {error}")
        return 1
    print(status_text(found))
    return int(any(health.alerts for health in found))
