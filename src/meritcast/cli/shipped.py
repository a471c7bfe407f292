"""``meritcast init`` and ``meritcast stage``, which use the shipped files of a project."""

import runpy
import shutil
import subprocess
import sys
from argparse import Namespace

from meritcast.common.code import PACKAGE
from meritcast.common.errors import InputError

# A wheel has the files inside, and a checkout at its top.
_SHIPPED = PACKAGE / "_project" if (PACKAGE / "_project").is_dir() else PACKAGE.parents[1]
_COPIED = ["dvc.yaml", "params.yaml", ".dvcignore", ".dvc/.gitignore"]
_COPIED += ["markets/*.yaml", "pipelines/*.py"]
_DVC_CONFIG = "[core]\n    analytics = false\n    check_update = false\n"
_REPOSITORY_ONLY = "\n# Development of meritcast itself"


def init(arguments: Namespace) -> None:
    target, files = arguments.directory, _project_files()
    if taken := [name for name in files if name != ".gitignore" and (target / name).exists()]:
        raise InputError(f"{target / taken[0]} exists already. Choose a new or empty folder.")
    if not shutil.which("git"):
        raise InputError("DVC needs git, which is not on the PATH. Install git, then try again.")
    for name, text in files.items():
        path = target / name
        path.parent.mkdir(parents=True, exist_ok=True)
        own = path.read_text(encoding="utf-8") + "\n" if path.exists() else ""
        path.write_text(own + text, encoding="utf-8")
    subprocess.run(["git", "init", "--quiet"], cwd=target, check=True)
    print(f"Made a project with a simulated demo market. Next:\n  cd {target}\n  dvc repro")


def stage(arguments: Namespace) -> None:
    (script,) = _SHIPPED.glob(f"pipelines/*_{arguments.stage}.py")
    sys.argv[1:] = arguments.subjects
    runpy.run_path(str(script), run_name="__main__")


def _project_files() -> dict[str, str]:
    found = (file for pattern in _COPIED for file in _SHIPPED.glob(pattern))
    files = {file.relative_to(_SHIPPED).as_posix(): file.read_text("utf-8") for file in found}
    ignored = (_SHIPPED / ".gitignore").read_text(encoding="utf-8").partition(_REPOSITORY_ONLY)[0]
    return files | {".gitignore": ignored, ".dvc/config": _DVC_CONFIG, "mlruns/.gitkeep": ""}
