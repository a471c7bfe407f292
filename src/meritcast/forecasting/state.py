"""What models have learnt, and how it is saved as JSON and arrays: nothing is pickled."""

import importlib
import io
import json
from collections.abc import Mapping
from typing import Any
from zipfile import ZipFile, ZipInfo

import numpy as np

from meritcast import estimators

_SKOPS_SCHEMA = "schema.json"


class Learner:
    """An object that keeps all that it learns in attributes whose names end in ``_``."""

    @property
    def state(self) -> dict[str, Any]:
        """The learnt attributes, sorted by name. Setting the state restores them."""
        return {name: vars(self)[name] for name in sorted(vars(self)) if name.endswith("_")}

    @state.setter
    def state(self, state: dict[str, Any]) -> None:
        vars(self).update(state)


def pack(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Return ``value`` as JSON, with its arrays moved into ``arrays``."""
    if isinstance(value, np.ndarray | np.generic | float) and np.asarray(value).dtype != object:
        key = str(len(arrays))
        arrays[key] = np.asarray(value)
        return {"array": key}
    if isinstance(value, list | tuple):
        return [pack(item, arrays) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {"dict": {key: pack(item, arrays) for key, item in value.items()}}
    if isinstance(value, dict):
        return {"pairs": pack(list(value.items()), arrays)}
    if isinstance(value, str | int | None):
        return value
    package, _, module = type(value).__module__.rpartition(".")
    if package == estimators.__name__:
        names = sorted(name for name in vars(value) if not name.startswith("_"))
        attributes = {name: vars(value)[name] for name in names}
        return {"estimator": [module, type(value).__name__], **pack(attributes, arrays)}
    # Only users' models hold anything else, such as scikit-learn's estimators.
    import skops.io

    data = _repeatable(skops.io.dumps(value))
    return {"skops": pack(np.frombuffer(data, np.uint8), arrays)}


def unpack(packed: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    """Return the value that ``pack`` was given. A tuple that is no key comes back as a list."""
    if isinstance(packed, list):
        return [unpack(item, arrays) for item in packed]
    if not isinstance(packed, dict):
        return packed
    if "array" in packed:
        return arrays[packed["array"]][()]
    if "pairs" in packed:
        return {_hashable(key): item for key, item in unpack(packed["pairs"], arrays)}
    if "skops" in packed:
        import skops.io

        # The data is trusted as far as the model's code is, which is saved with it and is run.
        data = unpack(packed["skops"], arrays).tobytes()
        return skops.io.loads(data, skops.io.get_untrusted_types(data=data))
    items = {key: unpack(item, arrays) for key, item in packed["dict"].items()}
    if "estimator" not in packed:
        return items
    module, name = packed["estimator"]
    kind = getattr(importlib.import_module(f"{estimators.__name__}.{module}"), name)
    estimator = object.__new__(kind)
    vars(estimator).update(items)
    return estimator


def _hashable(key: Any) -> Any:
    return tuple(map(_hashable, key)) if isinstance(key, list) else key


def _repeatable(skops_archive: bytes) -> bytes:
    """Return an archive of skops without its dates, and with its objects numbered in order.

    skops names each object and each file by its address in memory, which differs every time.
    """
    numbers: dict[int, int] = {}
    file_names: dict[str, str] = {}

    def renumbered(node: dict[str, Any]) -> dict[str, Any]:
        if "__loader__" not in node:
            return node
        if "__id__" in node:
            node["__id__"] = numbers.setdefault(node["__id__"], len(numbers) + 1)
        if "file" in node:
            suffix = node["file"].rpartition(".")[2]
            node["file"] = file_names.setdefault(node["file"], f"{len(file_names)}.{suffix}")
        return node

    result = io.BytesIO()
    with ZipFile(io.BytesIO(skops_archive)) as source, ZipFile(result, "w") as target:
        schema = json.loads(source.read(_SKOPS_SCHEMA), object_hook=renumbered)
        target.writestr(ZipInfo(_SKOPS_SCHEMA), json.dumps(schema))
        for old_name, new_name in file_names.items():
            target.writestr(ZipInfo(new_name), source.read(old_name))
    return result.getvalue()
