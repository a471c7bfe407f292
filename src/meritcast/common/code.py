"""Which of this package's files a module depends on, so that only those count as its code."""

import re
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from meritcast.common.files import digest

PACKAGE = Path(__file__).parents[1]
NAME = __name__.partition(".")[0]

# Imports as ruff formats them. Over 360 files this takes 0.01 s, grimp 0.09 s and `ast` 1.1 s, and
# every stage pays it.
_IMPORT = re.compile(r"^ *(?:import ([\w.]+)|from ([\w.]+) import (\([^)]*|[\w, ]+))", re.MULTILINE)

# A line that is blank or only a comment, or a comment without quotes that follows code.
_COMMENT_OR_BLANK_LINE = re.compile(r"^ *(#.*)?\n|  # [^\"\n]*$", re.MULTILINE)
# The libraries whose version can change a number, by the name they are imported under.
_NUMERIC = {
    "hmmlearn": "hmmlearn",
    "holidays": "holidays",
    "lightgbm": "lightgbm",
    "numba": "numba",
    "numpy": "numpy",
    "optuna": "optuna",
    "pandas": "pandas",
    "scipy": "scipy",
    "sklearn": "scikit-learn",
    "statsmodels": "statsmodels",
    "tzdata": "tzdata",
}


def closure(modules: Iterable[str], without: str = "") -> tuple[list[Path], set[str]]:
    """Return the files that ``modules`` import, directly or not, and the outside libraries.

    The module named ``without`` is left out, and so is all that only that module imports.
    """
    files, libraries, pending = set(), set(), list(modules)
    while pending:
        module = pending.pop()
        if module == without or module.startswith(f"{without}."):
            continue
        top, *rest = module.split(".")
        if top != NAME:
            libraries.add(top)
            continue
        file = _file(*rest)
        if file and file not in files:
            files.add(file)
            pending += [module.rpartition(".")[0] or NAME, *_imports(file)]
    return sorted(files), libraries


def fingerprint(modules: Iterable[str], without: str = "") -> dict[str, str]:
    """Return a hash per file and a version per numeric library in the modules' ``closure``."""
    return _fingerprint(frozenset(modules), without)


@cache
def _fingerprint(modules: frozenset[str], without: str) -> dict[str, str]:
    files, libraries = closure(modules, without)
    return {
        **{file.relative_to(PACKAGE).as_posix(): _hash(file) for file in files},
        **{name: version(_NUMERIC[name]) for name in sorted(libraries & _NUMERIC.keys())},
    }


@cache
def _file(*names: str) -> Path | None:
    stem = PACKAGE.joinpath(*names)
    file = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
    return file if file.is_file() else None


@cache
def _hash(file: Path) -> str:
    return digest(without_comments(file.read_text(encoding="utf-8")))


def without_comments(source: str) -> str:
    """Return code of this package less its comments and blank lines, which change no result.

    This goes by how ruff lays comments out, as Python's tokenizer would add a second to each run.
    A test proves for every module that what is left means the same.
    """
    return _COMMENT_OR_BLANK_LINE.sub("", source)


def versions() -> list[str]:
    """Return the versions of all libraries that can change a number."""
    return [version(name) for name in _NUMERIC.values()]


@cache
def version(distribution: str) -> str:
    """Return the version of an installed library."""
    return metadata.version(distribution)


@cache
def _imports(file: Path) -> list[str]:
    """Return what a file imports. Any name that it takes from a module may be a module too."""
    found = []
    for plain, module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
        found += [plain or module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    return found
