"""The code that a registered model carries with it.

The copy is a package named after its own hash. So a model always runs on the code that trained
it, whichever release of meritcast is installed, and beside other models in the same process.
"""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from meritcast.common import code
from meritcast.common.files import digest

_IMPORT = re.compile(rf"^(\s*from ){code.NAME}\b", re.MULTILINE)
_DISTRIBUTIONS = {"sklearn": "scikit-learn", "ruamel": "ruamel.yaml"}
_ENTRY = '''"""Loaded by MLflow in place of a pickle."""

from mlflow.models import set_model

from {package}.registry.served import ServedModel

set_model(ServedModel())
'''


class Snapshot:
    """The serving code, and ``modules`` with all that they import."""

    def __init__(self, modules: Sequence[str]) -> None:
        files, self._libraries = code.closure([f"{__package__}.served", *modules])
        self._sources = {
            file.relative_to(code.PACKAGE).as_posix(): file.read_text(encoding="utf-8")
            for file in files
        }
        self.package = f"{code.NAME}_{digest(self._sources)}"

    @property
    def requirements(self) -> list[str]:
        """The libraries that the code imports, at their installed versions."""
        libraries = (self._libraries | {"tzdata"}) - sys.stdlib_module_names
        names = sorted(_DISTRIBUTIONS.get(library, library) for library in libraries)
        return [f"{name}=={code.version(name)}" for name in names]

    @contextmanager
    def written(self, folder: Path) -> Iterator[tuple[Path, Path]]:
        """Write the entry file and the package, and yield their paths, importable meanwhile."""
        for name, text in self._sources.items():
            file = folder / self.package / name
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(_IMPORT.sub(rf"\g<1>{self.package}", text), encoding="utf-8")
        (folder / "entry.py").write_text(_ENTRY.format(package=self.package), encoding="utf-8")
        before = sys.path[:], sys.dont_write_bytecode
        sys.path[:], sys.dont_write_bytecode = [*sys.path, str(folder)], True
        try:
            yield folder / "entry.py", folder / self.package
        finally:
            sys.path[:], sys.dont_write_bytecode = before
            for name in [name for name in sys.modules if name.startswith(self.package)]:
                del sys.modules[name]
