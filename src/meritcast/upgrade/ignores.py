"""What git and DVC are to ignore."""

from collections.abc import Iterator

from meritcast.project.paths import ProjectPaths
from meritcast.project.shipped import shipped_files
from meritcast.upgrade.change import Change


def changes(project: ProjectPaths) -> Iterator[Change]:
    """Add each shipped pattern that is missing, such as that of `.env`."""
    for name in (".gitignore", ".dvcignore"):
        path = project.root / name
        lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
        shipped = shipped_files()[name].splitlines()
        patterns = [line for line in shipped if line and not line.startswith("#")]
        if missing := [line for line in patterns if line not in lines]:
            yield Change(path, f"Ignore {', '.join(missing)}.", "\n".join([*lines, *missing, ""]))
