"""``meritcast init`` and ``meritcast stage``, which use the shipped files of a project."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from argparse import Namespace

from meritcast.common.code import PACKAGE
from meritcast.common.errors import InputError
from meritcast.project.ready import WEATHER_TERMS, Zone, find

# A wheel has the files inside, and a checkout at its top.
_SHIPPED = PACKAGE / "_project" if (PACKAGE / "_project").is_dir() else PACKAGE.parents[1]
_COPIED = ["dvc.yaml", "params.yaml", ".dvcignore", ".dvc/.gitignore"]
_COPIED += ["markets/*.yaml", "assets/*.yaml", "pipelines/*.py"]
_DVC_CONFIG = "[core]\n    analytics = false\n    check_update = false\n"
_NO_ASSETS = "assets: {}   # such as {battery: assets/battery.yaml}: see docs/plans.md\n"
_REPOSITORY_ONLY = "\n# Development of meritcast itself"


def init(arguments: Namespace) -> None:
    from meritcast.estimators.chronos import is_installed

    target, chosen = arguments.directory, [*dict.fromkeys(map(find, arguments.market))]
    files = _for_markets(_project_files(), chosen) if chosen else _project_files()
    if is_installed():
        files["params.yaml"] = re.sub(
            r"(?ms)^((?:day|week|hour)_ahead:.*?models: .*?)\]",
            r"\1, pretrained, ensemble_pretrained]",
            files["params.yaml"],
        )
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
    keys = {zone.source.key for zone in chosen} - {"", *os.environ}
    steps = [
        *(f"export {key}=...   # your token" for key in sorted(keys)),
        f"cd {target}",
        *(f"meritcast check {zone.name}" for zone in chosen),
        "dvc repro",
    ]
    subject = ", ".join(zone.name for zone in chosen) or "a simulated demo market"
    print("\n  ".join([f"Made a project for {subject}. Next:", *steps]))
    if chosen:
        terms = dict.fromkeys(f"{zone.source.title}: {zone.source.terms}" for zone in chosen)
        print("\n".join(["The first run downloads for some minutes.", *terms, WEATHER_TERMS]))


def stage(arguments: Namespace) -> None:
    (script,) = _SHIPPED.glob(f"pipelines/*_{arguments.stage}.py")
    sys.argv[1:] = arguments.subjects
    runpy.run_path(str(script), run_name="__main__")


def _for_markets(files: dict[str, str], chosen: list[Zone]) -> dict[str, str]:
    """Return a new project's files with ready markets in place of the shipped ones."""
    listed = "".join(f"  {zone.name}: markets/{zone.name}.yaml\n" for zone in chosen)
    params = re.sub(r"(?m)^  demo: .*\n", listed, files["params.yaml"])
    params = re.sub(r"(?m)^assets:.*\n(  .*\n)*", _NO_ASSETS, params)
    params = params.replace("effort: quick", "effort: standard")
    if any(zone.source.short_history for zone in chosen):
        why = "   # add mid_term and scenarios once there are two years of prices"
        params = params.replace(", mid_term, scenarios]", f"]{why}")
    others = {name: text for name, text in files.items() if not name.startswith("markets/")}
    markets = {f"markets/{zone.name}.yaml": zone.market_file() for zone in chosen}
    return others | markets | {"params.yaml": params}


def _project_files() -> dict[str, str]:
    found = (file for pattern in _COPIED for file in _SHIPPED.glob(pattern))
    files = {file.relative_to(_SHIPPED).as_posix(): file.read_text("utf-8") for file in found}
    ignored = (_SHIPPED / ".gitignore").read_text(encoding="utf-8").partition(_REPOSITORY_ONLY)[0]
    return files | {".gitignore": ignored, ".dvc/config": _DVC_CONFIG, "mlruns/.gitkeep": ""}
