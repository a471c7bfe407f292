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


class OwnModelError(InputError):
    """A mistake in a user's file."""


@dataclass(frozen=True)
class ModelFile:
    product: str
    name: str
    source: bytes

    @property
    def path(self) -> str:
        return f"{FOLDER}/{self.product}/{self.name}.py"

    @property
    def text(self) -> str:
        with suppress(SyntaxError, UnicodeError):
            return util.decode_source(self.source)
        return self.source.decode(errors="replace")

    @property
    def adapter(self) -> str | None:
        """The module by which its product fits a plain model to its own contract, if any."""
        module = f"{NAME}.products.{self.product}.own_model"
        return module if util.find_spec(module) else None

    @property
    def modules(self) -> list[str]:
        """The modules that it needs: ours, and the libraries that it imports."""
        found = [__name__, *filter(None, [self.adapter])]
        if "estimators" in self.text:
            found += [f"{NAME}.estimators.{name}" for name in ("mars", "lssvm")]
        for node in ast.walk(ast.parse(self.source)):
            if isinstance(node, ast.Import):
                found += [_ours(alias.name) for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and not node.level:
                found.append(_ours(node.module or ""))
        return found

    def mistake(self, problem: str, line: int | None) -> OwnModelError:
        return OwnModelError(f"{self.path}, line {line or 1}: {problem}")

    @contextmanager
    def blamed(self, line: int | None = None, rows: Rows | None = None) -> Iterator[None]:
        """Turn any error into one that names this file, and the last line of it that ran."""
        try:
            yield
        except (Exception, SystemExit) as error:
            raise_if_general(error)
            if isinstance(error, OwnModelError):
                raise
            frames = traceback.extract_tb(error.__traceback__)
            lines = [line, *(frame.lineno for frame in frames if frame.filename == self.path)]
            problem = describe(error).removesuffix(".")
            if isinstance(error, SyntaxError) and error.filename in (self.path, None):
                lines, problem = [error.lineno], f"{type(error).__name__}: {error.msg}"
            elif isinstance(error, KeyError) and rows and frames[-1].filename.endswith("rows.py"):
                problem += f". {choices(str(error.args[0]), rows.inputs)}"
            raise self.mistake(problem, lines[-1]) from None


def find_files(folder: Path) -> tuple[ModelFile, ...]:
    """Return the models in a project's or a saved forecaster's folder."""
    paths = sorted(folder.glob(f"{FOLDER}/*/[!_.]*.py"))
    return tuple(ModelFile(path.parent.name, path.stem, path.read_bytes()) for path in paths)


class Guard(Model):
    """Stands before a user's class, and checks what our own models are tested for."""

    file: ClassVar[ModelFile]
    lines: ClassVar[dict[str, int]]  # where each of its methods starts

    def __init__(self, *arguments: Any) -> None:
        self._is_checked = False
        with self.file.blamed(self.lines["__init__"]):
            super().__init__(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        settings = self.settings.model_dump()
        return _rebuild, (self.file, settings, self.product, self.seed), self.state

    def fit(self, history: Rows) -> Self:
        is_checked, self._is_checked = self._is_checked, True
        before = None if is_checked else self._containers()
        self._guarded("fit", history)
        if before is not None:
            for name, _ in self._containers().items() - before.items():
                raise self._unsaved("fit", name)
            for name, value in self.state.items():
                self._require_savable(name, value)
        return self

    def update(self, history: Rows) -> Self:
        self._guarded("update", history)
        return self

    def predict(self, rows: Rows) -> Any:
        returned, line = self._guarded("predict", rows), self.lines["predict"]
        if not isinstance(returned, Prediction):
            return self._numbers(returned, self._shape(rows), "")
        point = self._numbers(returned.point, self._shape(rows), "")
        with self.file.blamed(line):
            given = {float(level): prices for level, prices in (returned.quantiles or {}).items()}
        if not given:
            return point
        if self.file.adapter:  # whose contract is other than a price per row
            problem = f"{self.product.name} takes no quantiles from `predict`. Return an array."
            raise self.file.mistake(problem, line)
        if len(given) < 2 or not all(0 < level < 1 for level in given):
            problem = f"`predict` returned the levels {[*given]}. Give two or more between 0 and 1."
            raise self.file.mistake(problem, line)
        return Prediction(
            point,
            {k: self._numbers(v, (len(rows),), f" for the level {k}") for k, v in given.items()},
        )

    def _numbers(self, returned: Any, shape: tuple[int, ...], what: str) -> np.ndarray:
        with self.file.blamed(line := self.lines["predict"]):
            numbers = np.array(returned, dtype=float)
        if numbers.shape != shape:
            got = "None" if returned is None else f"the shape {numbers.shape}"
            problem = f"`predict` returned {got}{what}. Return the shape {shape}."
            raise self.file.mistake(problem, line)
        if not np.isfinite(numbers).all():
            raise self.file.mistake(
                f"`predict` returned NaN or infinity{what}. Fill its gaps.", line
            )
        return numbers

    def _shape(self, rows: Rows) -> tuple[int, ...]:
        return (len(rows), 1 + len(self.extras)) if self.extras else (len(rows),)

    def _guarded(self, method: str, rows: Rows) -> Any:
        """Call the user's method on read-only rows, since all models share their arrays."""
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

    def _containers(self) -> dict[str, str]:
        """Return a hash of each attribute that is not saved, and that could change in place."""
        from joblib import hash as content_hash

        own = [vars(kind) for kind in type(self).__mro__ if kind.__module__ == self.__module__]
        hashes = {}
        for name, value in ChainMap(vars(self), *map(dict, own)).items():
            if not name.endswith("_") and name not in ("settings", "product", "file"):
                with suppress(Exception):  # such as a method
                    hashes[name] = content_hash(value)
        return hashes

    def _unsaved(self, method: str, name: str) -> OwnModelError:
        problem = f"`{method}` sets `self.{name}`, which is not saved. Name it `{name}_`."
        return self.file.mistake(problem, self.lines[method])

    def _require_savable(self, name: str, value: Any) -> None:
        arrays: dict[str, np.ndarray] = {}
        with suppress(Exception):
            unpack(pack(value, arrays), arrays)
            if type(value).__module__ != type(self).__module__:
                return
        raise self.file.mistake(
            f"`self.{name}` holds a {type(value).__name__} that cannot be saved. Keep arrays, "
            "numbers, lists, dicts or scikit-learn's estimators.",
            self.lines["fit"],
        )


@cache
def load_class(file: ModelFile) -> type[Model]:
    """Run the file, and return its ``MODEL`` behind the guard and its product's adapter."""
    module = ModuleType(f"{NAME}_model_{digest(file.path, file.source)}")
    vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import}
    sys.modules[module.__name__] = module
    linecache.cache[file.path] = (0, None, file.text.splitlines(keepends=True), file.path)
    with file.blamed():
        exec(compile(file.source, file.path, "exec"), vars(module))

    nodes = [*ast.walk(ast.parse(file.source))]
    starts = {n.name: n.lineno for n in nodes if isinstance(n, ast.ClassDef | ast.FunctionDef)}
    kind, last = vars(module).get("MODEL"), len(file.text.splitlines())
    if not (isinstance(kind, type) and issubclass(kind, Model)):
        raise file.mistake("set `MODEL` to your subclass of `meritcast.Model`.", last)
    line = starts.get(kind.__name__, last)
    if kind.__abstractmethods__:
        raise file.mistake(f"{kind.__name__} has no `predict`. Add it.", line)
    if not (isinstance(kind.Settings, type) and issubclass(kind.Settings, ModelSettings)):
        raise file.mistake("set `Settings` to a subclass of `meritcast.ModelSettings`.", line)
    for problem in _unsound_settings(kind.Settings):
        raise file.mistake(problem, starts.get(kind.Settings.__name__, line))
    adapter = [import_module(file.adapter).ADAPTER] if file.adapter else []
    lines = {name: starts.get(name, line) for name in ("__init__", "fit", "update", "predict")}
    members = {"file": file, "lines": lines, "__module__": module.__name__}
    return type(kind.__name__, (*adapter, Guard, kind), members)


def _unsound_settings(settings: type[ModelSettings]) -> Iterator[str]:
    for name, field in settings.model_fields.items():
        if field.is_required():
            yield f"the setting `{name}` has no default. Give it one."
        for search in (mark for mark in field.metadata if isinstance(mark, Search)):
            if field.annotation in (int, float) and not search.low <= field.default <= search.high:
                yield f"the default of `{name}` is outside its `Search` range. Widen that."
            elif search.log and search.low <= 0:
                yield f"the `Search` of `{name}` has `log`, so it must start above 0."


def _ours(module: str) -> str:
    """Return a module's name here: in a saved copy of the code, the package has another."""
    top, dot, rest = module.partition(".")
    return NAME + dot + rest if top == "meritcast" else module


def _import(
    name: str, scope: Any = None, local: Any = None, names: Any = (), level: int = 0
) -> Any:
    return builtins.__import__(name if level else _ours(name), scope, local, names, level)


def _rebuild(file: ModelFile, settings: dict[str, Any], *arguments: Any) -> Model:
    kind = load_class(file)
    return kind(kind.Settings(**settings), *arguments)
