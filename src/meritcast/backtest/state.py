"""What models have learnt, as JSON and arrays: nothing is pickled."""

import importlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from meritcast import estimators


def pack(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Return ``value`` as JSON, with its arrays moved into ``arrays``."""
    if isinstance(value, np.ndarray | np.generic | float):
        arrays[key := str(len(arrays))] = np.asarray(value)
        return {"array": key}
    if isinstance(value, list | tuple):
        return [pack(item, arrays) for item in value]
    if isinstance(value, dict):
        return {"dict": {key: pack(item, arrays) for key, item in value.items()}}
    if isinstance(value, str | int | None):
        return value
    package, _, module = type(value).__module__.rpartition(".")
    if package != estimators.__name__:
        raise TypeError(
            f"{type(value)} cannot be saved. Keep it in a class of {estimators.__name__}."
        )
    public = {name: item for name, item in vars(value).items() if not name.startswith("_")}
    return {"estimator": [module, type(value).__name__], **pack(public, arrays)}


def unpack(packed: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    if isinstance(packed, list):
        return [unpack(item, arrays) for item in packed]
    if not isinstance(packed, dict):
        return packed
    if "array" in packed:
        return arrays[packed["array"]][()]
    items = {key: unpack(item, arrays) for key, item in packed["dict"].items()}
    if "estimator" not in packed:
        return items
    module, name = packed["estimator"]
    estimator = object.__new__(
        getattr(importlib.import_module(f"{estimators.__name__}.{module}"), name)
    )
    vars(estimator).update(items)
    return estimator
