"""A user's own model: the file ``models/<product>/<name>.py``, loaded and guarded.

The model travels as the text of its file: to Dask's workers, into saved forecasters and into
registered versions. So none of them needs the project's folder.
"""

import ast
import builtins
import linecache
import sys
import traceback
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module, util
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, Self

import numpy as np

from meritcast.common.code import NAME
from meritcast.common.errors import InputError, choices, describe, raise_if_general
from meritcast.common.files import digest
from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.prediction import Prediction
from meritcast.forecasting.rows import Rows
from meritcast.forecasting.state import pack, unpack

FOLDER = "models"
_GUARDED_METHODS = ("__init__", "fit", "update", "predict")


class OwnModelError(InputError):
    """A mistake in a user's file."""


@dataclass(frozen=True)
class ModelFile:
    """The content of a user's file, with the product and the model that its path names."""

    product: str
    name: str
    source: bytes

    @property
    def path(self) -> str:
        """The file's path within a project or a saved forecaster."""
        return f"{FOLDER}/{self.product}/{self.name}.py"

    @property
    def text(self) -> str:
        """The source, decoded as Python decodes it. Bytes that it cannot decode are a mistake."""
        try:
            return util.decode_source(self.source)
        except (SyntaxError, UnicodeError) as error:
            position = error.start if isinstance(error, UnicodeDecodeError) else 0
            line = self.source.count(b"\n", 0, position) + 1
            raise self.mistake("this text cannot be read. Save the file as UTF-8.", line) from None

    @property
    def adapter(self) -> str | None:
        """The module that fits a plain model to the product's contract, if the product has one."""
        module = f"{NAME}.products.{self.product}.own_model"
        return module if util.find_spec(module) else None

    @property
    def modules(self) -> list[str]:
        """The modules that the file needs: meritcast's, and the libraries that it imports."""
        found = [__name__]
        if self.adapter:
            found.append(self.adapter)
        if "estimators" in self.text:  # These two public estimators are imported lazily.
            found += [f"{NAME}.estimators.mars", f"{NAME}.estimators.lssvm"]
        for node in ast.walk(ast.parse(self.source)):
            if isinstance(node, ast.Import):
                found += [_in_this_package(alias.name) for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and not node.level:
                found.append(_in_this_package(node.module or ""))
        return found

    def mistake(self, problem: str, line: int | None) -> OwnModelError:
        """Return the error for a problem at a line of this file."""
        return OwnModelError(f"{self.path}, line {line or 1}: {problem}")

    @contextmanager
    def blamed(self, line: int | None = None, rows: Rows | None = None) -> Iterator[None]:
        """Turn any error into one that names this file, and the last line of the file that ran.

        ``line`` is named if no line ran. For an unknown column, the inputs of ``rows`` are offered.
        """
        try:
            yield
        except OwnModelError:
            raise
        except (Exception, SystemExit) as error:
            raise_if_general(error)
            if isinstance(error, SyntaxError) and error.filename in (self.path, None):
                raise self.mistake(f"{type(error).__name__}: {error.msg}", error.lineno) from None
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == self.path]
            problem = describe(error).removesuffix(".")
            if isinstance(error, KeyError) and rows and frames[-1].filename.endswith("rows.py"):
                problem += f". {choices(str(error.args[0]), rows.inputs)}"
            raise self.mistake(problem, lines[-1] if lines else line) from None


def find_files(folder: Path) -> tuple[ModelFile, ...]:
    """Return the models in a project's or a saved forecaster's folder."""
    paths = sorted(folder.glob(f"{FOLDER}/*/[!_.]*.py"))
    return tuple(ModelFile(path.parent.name, path.stem, path.read_bytes()) for path in paths)


class Guard(Model):
    """Stands before a user's class, and checks what the shipped models are tested for."""

    file: ClassVar[ModelFile]
    lines: ClassVar[dict[str, int]]  # The line on which each of the user's methods starts.

    def __init__(self, *arguments: Any) -> None:
        self._is_checked = False
        with self.file.blamed(self.lines["__init__"]):
            super().__init__(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        settings = self.settings.model_dump()
        return _rebuild, (self.file, settings, self.product, self.seed), self.state

    def fit(self, history: Rows) -> Self:
        """Fit the user's model. The first fit also checks that all that it learnt can be saved."""
        if self._is_checked:
            self._guarded("fit", history)
            return self
        self._is_checked = True
        before = self._unsaved_hashes()
        self._guarded("fit", history)
        for name, content in self._unsaved_hashes().items():
            if content != before.get(name):
                raise self._unsaved("fit", name)
        for name, value in self.state.items():
            self._require_savable(name, value)
        return self

    def update(self, history: Rows) -> Self:
        self._guarded("update", history)
        return self

    def predict(self, rows: Rows) -> Any:
        returned = self._guarded("predict", rows)
        if not isinstance(returned, Prediction):
            return self._numbers(returned, self._shape(rows), "")
        point = self._numbers(returned.point, self._shape(rows), "")
        quantiles = self._quantiles(returned, rows)
        return Prediction(point, quantiles) if quantiles else point

    def _quantiles(self, returned: Prediction, rows: Rows) -> dict[float, np.ndarray]:
        line = self.lines["predict"]
        with self.file.blamed(line):
            given = {float(level): prices for level, prices in (returned.quantiles or {}).items()}
        if not given:
            return {}
        if self.file.adapter:  # The product's contract is other than a price for each row.
            problem = f"{self.product.name} takes no quantiles from `predict`. Return an array."
            raise self.file.mistake(problem, line)
        if len(given) < 2 or not all(0 < level < 1 for level in given):
            problem = f"`predict` returned the levels {[*given]}. Give two or more between 0 and 1."
            raise self.file.mistake(problem, line)
        return {
            level: self._numbers(prices, (len(rows),), f" for the level {level}")
            for level, prices in given.items()
        }

    def _numbers(self, returned: Any, shape: tuple[int, ...], what: str) -> np.ndarray:
        """Return what ``predict`` gave as finite numbers. ``what`` names the part in a message."""
        line = self.lines["predict"]
        with self.file.blamed(line):
            numbers = np.array(returned, dtype=float)
        if numbers.shape != shape:
            got = "None" if returned is None else f"the shape {numbers.shape}"
            problem = f"`predict` returned {got}{what}. Return the shape {shape}."
            raise self.file.mistake(problem, line)
        if not np.isfinite(numbers).all():
            problem = f"`predict` returned NaN or infinity{what}. Fill its gaps."
            raise self.file.mistake(problem, line)
        return numbers

    def _shape(self, rows: Rows) -> tuple[int, ...]:
        return (len(rows), 1 + len(self.extras)) if self.extras else (len(rows),)

    def _guarded(self, method: str, rows: Rows) -> Any:
        """Call the user's method on read-only rows, since all models share the rows' arrays."""
        views = {name: values.view() for name, values in rows.columns.items()}
        for view in views.values():
            view.flags.writeable = False
        before = dict(vars(self))
        with self.file.blamed(self.lines[method], rows):
            result = getattr(super(), method)(Rows(views))
        for name, value in vars(self).items():
            is_set = name not in before or before[name] is not value
            if is_set and method != "predict" and not name.endswith("_"):
                raise self._unsaved(method, name)
        return result

    def _unsaved_hashes(self) -> dict[str, str]:
        """Return a hash of each attribute that is not saved, and that could change in place."""
        from joblib import hash as content_hash

        users_classes = [kind for kind in type(self).__mro__ if kind.__module__ == self.__module__]
        attributes = ChainMap(vars(self), *(dict(vars(kind)) for kind in users_classes))
        hashes = {}
        for name, value in attributes.items():
            if not name.endswith("_") and name not in ("settings", "product", "file"):
                with suppress(Exception):  # Some values, such as methods, cannot be hashed.
                    hashes[name] = content_hash(value)
        return hashes

    def _unsaved(self, method: str, name: str) -> OwnModelError:
        problem = f"`{method}` sets `self.{name}`, which is not saved. Name it `{name}_`."
        return self.file.mistake(problem, self.lines[method])

    def _require_savable(self, name: str, value: Any) -> None:
        is_of_users_class = type(value).__module__ == type(self).__module__
        if is_of_users_class or not _survives_saving(value):
            raise self.file.mistake(
                f"`self.{name}` holds a {type(value).__name__} that cannot be saved. Keep arrays, "
                "numbers, lists, dicts or scikit-learn's estimators.",
                self.lines["fit"],
            )


def _survives_saving(value: Any) -> bool:
    arrays: dict[str, np.ndarray] = {}
    try:
        unpack(pack(value, arrays), arrays)
    except Exception:
        return False
    return True


@cache
def load_class(file: ModelFile) -> type[Model]:
    """Run the file, and return its ``MODEL`` behind the guard and the product's adapter."""
    module = _run(file)
    kind = vars(module).get("MODEL")
    last_line = len(file.text.splitlines())
    if not (isinstance(kind, type) and issubclass(kind, Model)):
        raise file.mistake("set `MODEL` to your subclass of `meritcast.Model`.", last_line)

    first_lines = {
        node.name: node.lineno
        for node in ast.walk(ast.parse(file.source))
        if isinstance(node, ast.ClassDef | ast.FunctionDef)
    }
    class_line = first_lines.get(kind.__name__, last_line)
    if kind.__abstractmethods__:
        raise file.mistake(f"{kind.__name__} has no `predict`. Add it.", class_line)
    if not (isinstance(kind.Settings, type) and issubclass(kind.Settings, ModelSettings)):
        raise file.mistake("set `Settings` to a subclass of `meritcast.ModelSettings`.", class_line)
    problem = _problem_with(kind.Settings)
    if problem:
        raise file.mistake(problem, first_lines.get(kind.Settings.__name__, class_line))

    bases: tuple[type, ...] = (Guard, kind)
    if file.adapter:
        bases = (import_module(file.adapter).ADAPTER, *bases)
    lines = {name: first_lines.get(name, class_line) for name in _GUARDED_METHODS}
    return type(kind.__name__, bases, {"file": file, "lines": lines, "__module__": module.__name__})


def _run(file: ModelFile) -> ModuleType:
    """Run the file as a new module, whose tracebacks can show its lines."""
    module = ModuleType(f"{NAME}_model_{digest(file.path, file.source)}")
    vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import}
    sys.modules[module.__name__] = module
    linecache.cache[file.path] = (0, None, file.text.splitlines(keepends=True), file.path)
    with file.blamed():
        exec(compile(file.source, file.path, "exec"), vars(module))
    return module


def _problem_with(settings: type[ModelSettings]) -> str | None:
    """Return the first thing that is wrong with a user's class of settings, if anything is."""
    for name, field in settings.model_fields.items():
        if field.is_required():
            return f"the setting `{name}` has no default. Give it one."
        for search in (mark for mark in field.metadata if isinstance(mark, Search)):
            if field.annotation in (int, float) and not search.low <= field.default <= search.high:
                return f"the default of `{name}` is outside its `Search` range. Widen that."
            if search.log and search.low <= 0:
                return f"the `Search` of `{name}` has `log`, so it must start above 0."
    return None


def _in_this_package(module: str) -> str:
    """Return a module's name in the running code. A saved copy of meritcast has another name."""
    top, dot, rest = module.partition(".")
    return NAME + dot + rest if top == "meritcast" else module


def _import(
    name: str, scope: Any = None, local: Any = None, names: Any = (), level: int = 0
) -> Any:
    """Stand in for ``__import__`` in a user's file, so that it gets the running meritcast."""
    module = name if level else _in_this_package(name)
    return builtins.__import__(module, scope, local, names, level)


def _rebuild(file: ModelFile, settings: dict[str, Any], *arguments: Any) -> Model:
    kind = load_class(file)
    return kind(kind.Settings(**settings), *arguments)
