"""Progress bars on standard error."""

from contextvars import ContextVar
from typing import Any

# Bars are turned off within a step that has one bar for all its jobs.
SHOWN = ContextVar("shown", default=True)


def progress(label: str | None, total: int, unit: str) -> Any:
    """Return a progress bar. With a label, it shows on a terminal after a second of work."""
    from tqdm import tqdm

    disable = None if label and SHOWN.get() else True
    return tqdm(desc=label, total=total, unit=unit, delay=1, leave=False, disable=disable)


def hide_progress() -> None:
    """Turn the bars off in a process that works beside the one which shows them."""
    SHOWN.set(False)
