"""``meritcast init``."""

import shutil
import subprocess
from argparse import Namespace

from meritcast.common.code import PACKAGE
from meritcast.common.errors import InputError

_COPIED = ("dvc.yaml", "params.yaml", ".dvcignore", ".dvc/.gitignore")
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


def _project_files() -> dict[str, str]:
    """Return the files of a new project: a wheel has them inside, a checkout at its top."""
    source = PACKAGE / "_project" if (PACKAGE / "_project").is_dir() else PACKAGE.parents[1]
    markets = (file.relative_to(source).as_posix() for file in source.glob("markets/*.yaml"))
    files = {name: (source / name).read_text(encoding="utf-8") for name in (*_COPIED, *markets)}
    ignored = (source / ".gitignore").read_text(encoding="utf-8").partition(_REPOSITORY_ONLY)[0]
    return files | {".gitignore": ignored, ".dvc/config": _DVC_CONFIG, "mlruns/.gitkeep": ""}
