"""Reading YAML within limits, so that no file of settings can fill the memory or hang a run."""

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.composer import Composer, ComposerError, MaxDepthExceededError
from ruamel.yaml.events import AliasEvent

from meritcast.common.errors import InputError

MOST_BYTES = 128 * 2**10
MOST_LEVELS = 20
MOST_VALUES = 20_000


class _CountingComposer(Composer):
    """Counts values as if each alias were written out, since whoever reads them will do that."""

    def __init__(self, loader: Any = None) -> None:
        super().__init__(loader)
        self._count = 0
        self._anchored_counts: dict[str, int] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.parser.peek_event()
        count_before = self._count
        node = super().compose_node(parent, index)
        if isinstance(event, AliasEvent):
            # An anchor has no count yet if the alias lies inside the very value that it names.
            self._count += self._anchored_counts.get(event.anchor, MOST_VALUES + 1)
        else:
            self._count += 1
            self._anchored_counts[event.anchor] = self._count - count_before
        if self._count > MOST_VALUES:
            problem = f"it has over {MOST_VALUES:,} values once its aliases are written out"
            raise ComposerError(None, None, problem, event.start_mark)
        return node


def parse_yaml(text: str, origin: str) -> Any:
    """Parse YAML 1.2, as DVC does: ``NO`` and ``12:00`` stay text."""
    parser = YAML(typ="safe", pure=True)
    parser.Composer = _CountingComposer
    parser.max_depth = MOST_LEVELS
    try:
        return parser.load(text)
    except (YAMLError, ValueError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{origin}, line {mark.line + 1}" if mark else origin
        problem = getattr(error, "problem", None) or error
        if isinstance(error, MaxDepthExceededError):
            problem = f"it is nested over {MOST_LEVELS} levels deep"
        raise InputError(f"{where}: not valid YAML ({problem!s:.200}). Mend it there.") from None


def read_settings_text(path: Path) -> str:
    """Return the text of a file of settings, which must be short and in UTF-8."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(
                f"{path} is over {MOST_BYTES // 2**10} kB, the limit for a file of settings. "
                "Check that it is the right file, and keep data in files of their own."
            )
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
