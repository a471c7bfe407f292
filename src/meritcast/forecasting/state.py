"""What models have learnt, and how it is saved as JSON and arrays: nothing is pickled."""

import importlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from meritcast import estimators


class Learner:
    """Whatever is learnt goes into attributes that end in ``_``, and those are saved."""

    @property
    def state(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name.endswith("_")}

    @state.setter
    def state(self, state: dict[str, Any]) -> None:
        vars(self).update(state)


def pack(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Return ``value`` as JSON, with its arrays moved into ``arrays``."""
    if isinstance(value, np.ndarray | np.generic | float) and np.asarray(value).dtype != object:
        arrays[key := str(len(arrays))] = np.asarray(value)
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
        public = {name: item for name, item in vars(value).items() if not name.startswith("_")}
        return {"estimator": [module, type(value).__name__], **pack(public, arrays)}
    import skops.io  # for what only users' models hold, such as scikit-learn's estimators

    return {"skops": pack(np.frombuffer(skops.io.dumps(value), np.uint8), arrays)}


def unpack(packed: Any, arrays: Mapping[str, np.ndarray]) -> Any:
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

        # It is trusted as far as the model's code is, which is saved with it and run.
        data = unpack(packed["skops"], arrays).tobytes()
        return skops.io.loads(data, skops.io.get_untrusted_types(data=data))
    items = {key: unpack(item, arrays) for key, item in packed["dict"].items()}
    if "estimator" not in packed:
        return items
    module, name = packed["estimator"]
    estimator = object.__new__(
        getattr(importlib.import_module(f"{estimators.__name__}.{module}"), name)
    )
    vars(estimator).update(items)
    return estimator


def _hashable(key: Any) -> Any:
    return tuple(map(_hashable, key)) if isinstance(key, list) else key
