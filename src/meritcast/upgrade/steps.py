"""The steps of an upgrade, in order.

Each step looks at the project as it is, and not at its stated format. So an upgrade that was
killed goes on where it stopped, and one machine's stores are upgraded even if git has brought
the upgraded files from another.
"""

import json
from collections.abc import Iterator

from meritcast.project.format import FORMAT, FORMAT_FILE, format_of
from meritcast.project.paths import ProjectPaths
from meritcast.upgrade import ignores, pipeline, scripts, settings, stores
from meritcast.upgrade.change import Change


def changes(project: ProjectPaths) -> Iterator[Change]:
    """Yield every change that the project needs. The last one states the new format."""
    is_older = format_of(project.root) < FORMAT
    # `.env` must be ignored before a key moves there.
    for step in (ignores, scripts, pipeline):
        yield from step.changes(project)
    yield from settings.changes(project, is_older)
    yield from stores.changes(project)
    if is_older:
        stated = json.dumps({"format": FORMAT}, indent=2) + "\n"
        yield Change(project.root / FORMAT_FILE, f"State the format, {FORMAT}.", stated)
