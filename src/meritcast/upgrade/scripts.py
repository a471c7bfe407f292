"""The shipped scripts in pipelines/."""

import ast
import hashlib
import re
from collections.abc import Iterator

from meritcast.project.paths import ProjectPaths
from meritcast.project.shipped import shipped_files
from meritcast.upgrade.change import Change

# The start of the SHA-256 of each script that an earlier release shipped.
_RELEASED = {
    "6a56f17845adb1a9",  # 01_scan.py of release 0.2
    "ed49362b4f1f74f4",  # 02_fetch.py of release 0.2
    "fffda0c9b00baeeb",  # 03_ingest.py of release 0.2
    "248a896928bca83a",  # 04_features.py of release 0.2
    "b74a124062a65d68",  # 05_tune.py of release 0.2
    "2d8b2f1fc46b38b1",  # 06_backtest.py of release 0.2
    "057294117125f148",  # 07_train.py of release 0.2
    "9fdf34be66931ab3",  # 08_publish.py of release 0.2
    "859c18b8a9aa5610",  # 09_report.py of release 0.2
    "eb10fc4280e096f4",  # 10_summary.py of release 0.2
}
# Release 0.2 ran these steps once for each market and product, in a `with` block.
_BLOCK_OF_A_STEP = re.compile(
    r"""^with meritcast\.stage\(["'](fetch|ingest|features|tune|backtest|train|report)["']\)"""
    r" as (\w+):",
    re.MULTILINE,
)


def changes(project: ProjectPaths) -> Iterator[Change]:
    """Add or renew each shipped script. One that the user has edited keeps its edits."""
    for name, shipped in shipped_files().items():
        if not name.startswith("pipelines/"):
            continue
        path = project.root / name
        text = path.read_text(encoding="utf-8") if path.exists() else None
        if text is None:
            yield Change(path, "Add this shipped script.", shipped)
        elif text != shipped and hashlib.sha256(text.encode()).hexdigest()[:16] in _RELEASED:
            yield Change(path, "Replace this shipped script by today's.", shipped)
        elif block := _BLOCK_OF_A_STEP.search(text):
            why = "Run your edited script through `meritcast.run_step`."
            yield Change(path, why, _as_function(text, block))


def _as_function(text: str, block: re.Match[str]) -> str:
    """Turn the script's `with` block into a function, and hand that to ``run_step``."""
    step, variable = block.groups()
    first_line = text.count("\n", 0, block.start()) + 1
    last_line = next(node.end_lineno for node in ast.parse(text).body if node.lineno == first_line)
    lines = text.replace(block[0], f"def {step}_step({variable}):", 1).splitlines()
    call = ["", "", f'meritcast.run_step("{step}", {step}_step)']
    return "\n".join([*lines[:last_line], *call, *lines[last_line:]]) + "\n"
