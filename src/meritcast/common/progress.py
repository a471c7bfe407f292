"""Progress bars on standard error."""

from contextvars import ContextVar
from typing import Any

SHOWN = ContextVar("shown", default=True)  # off within a step that has a bar for all its jobs


def progress(label: str | None, total: int, unit: str) -> Any:
    """Return a bar that shows on a terminal, once the work has taken a second, if labelled."""
    from tqdm import tqdm

    disable = None if label and SHOWN.get() else True
    return tqdm(desc=label, total=total, unit=unit, delay=1, leave=False, disable=disable)
