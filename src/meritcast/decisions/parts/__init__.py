"""The parts of a site that a plan decides on. Each is one file, and is named in ``Parts``."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from meritcast.common.config import Strict, mistake
from meritcast.decisions.parts.battery import Battery
from meritcast.decisions.parts.charging import Charging
from meritcast.decisions.parts.flexible import Flexible
from meritcast.decisions.parts.generator import Generator
from meritcast.decisions.parts.part import Part

# A part's columns start with its name, so no part may be named like another column.
_TAKEN_NAMES = {"grid", "grid_limit", "load", "solar", "curtailed", "peak", "unplanned_peak"}


def _as_list(given: Any) -> Any:
    if given is None:
        return ()
    return given if isinstance(given, list | tuple) else (given,)


ONE_OR_MORE = BeforeValidator(_as_list)


class Parts(Strict):
    """The planned parts of a site, by their keys in the asset file."""

    battery: Battery | None = None
    flexible: Annotated[tuple[Flexible, ...], ONE_OR_MORE] = ()
    charging: Annotated[tuple[Charging, ...], ONE_OR_MORE] = ()
    generator: Generator | None = None

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        taken = _TAKEN_NAMES | set(Parts.model_fields)
        for key in Parts.model_fields:
            for place, part in enumerate(_as_list(getattr(self, key))):
                name = getattr(part, "name", None)
                if name in taken:
                    raise mistake(f"'{name}' is taken. Choose another name.", key, place, "name")
                taken |= {name or f"{key}_{place + 1}"}
        return self

    @property
    def column_names(self) -> set[str]:
        """The names with which the columns of a plan's powers may start."""
        return _TAKEN_NAMES | set(Parts.model_fields) | set(self.named())

    def named(self) -> dict[str, Part]:
        """Return each part by its name. That is its key, numbered if the key has several."""
        named = {}
        for key in Parts.model_fields:
            parts = _as_list(getattr(self, key))
            for number, part in enumerate(parts, 1):
                usual = f"{key}_{number}" if len(parts) > 1 else key
                named[getattr(part, "name", None) or usual] = part
        return named
