"""The copy of meritcast's code that a saved or registered model carries with it.

The copy is a package named after the hash of its code. So a model always runs on the code that
trained it, whichever release of meritcast is installed, and beside other models in one process.
"""

import re
import sys
import zlib
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from meritcast.common import code
from meritcast.common.files import digest

_IMPORT = re.compile(rf"^(\s*from ){code.NAME}\b", re.MULTILINE)
# The names under which libraries are installed, where they differ from those that are imported.
_DISTRIBUTIONS = {
    "sklearn": "scikit-learn",
    "ruamel": "ruamel.yaml",
    "chronos": "chronos-forecasting",
}


class CodeCopy:
    """Some ``modules``, with all that they import."""

    def __init__(self, modules: Sequence[str]) -> None:
        files, self._libraries = code.closure(modules)
        self._sources = {
            file.relative_to(code.PACKAGE).as_posix(): file.read_text(encoding="utf-8")
            for file in files
        }
        self.package = f"{code.NAME}_{digest(self._sources)}"

    @property
    def requirements(self) -> list[str]:
        """The libraries that the code imports, at their installed versions."""
        libraries = self._libraries - sys.stdlib_module_names
        return sorted({pin for library in libraries for pin in _pins(library)})

    def write(self, folder: Path) -> Path:
        """Write the package into ``folder``, and return its path."""
        for name, text in self._sources.items():
            file = folder / self.package / name
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(_renamed(text, self.package), encoding="utf-8")
        return folder / self.package

    def write_zip(self, folder: Path) -> Path:
        """Write the package as an archive that Python can import from, and return its path."""
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"{self.package}.zip"
        with ZipFile(path, "w") as archive:
            for name, text in self._sources.items():
                entry = ZipInfo(f"{self.package}/{name}")
                archive.writestr(entry, _renamed(text, self.package), ZIP_DEFLATED)
        return path


def is_installed(path: Path) -> bool:
    """Say whether an archive holds the very code that is running now."""
    with suppress(OSError, BadZipFile, zlib.error), ZipFile(path) as archive:
        for name in archive.namelist():
            installed = (code.PACKAGE / name.partition("/")[2]).read_text(encoding="utf-8")
            if archive.read(name) != _renamed(installed, path.stem).encode():
                return False
        return True
    return False


def _renamed(text: str, package: str) -> str:
    return _IMPORT.sub(rf"\g<1>{package}", text)


def _public_version(distribution: str) -> str:
    """Return the version without a build's mark, such as ``+cpu``, which no index knows."""
    return code.version(distribution).partition("+")[0]


def _pins(library: str) -> list[str]:
    """Return the requirements that install an imported library at its present version."""
    distribution = _DISTRIBUTIONS.get(library, library)
    try:
        return [f"{distribution}=={_public_version(distribution)}"]
    except metadata.PackageNotFoundError:
        # A user's model may import any library. Searching all packages is slow, so it comes last.
        names = metadata.packages_distributions().get(library, [])
        return [f"{name}=={code.version(name)}" for name in names]
