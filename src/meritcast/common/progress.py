"""Progress bars on standard error."""

from typing import Any

from tqdm import tqdm


def progress(label: str | None, total: int, unit: str) -> Any:
    """Return a bar that shows on a terminal, once the work has taken a second, if labelled."""
    return tqdm(
        desc=label, total=total, unit=unit, delay=1, leave=False, disable=None if label else True
    )
