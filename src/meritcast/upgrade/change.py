"""One change that an upgrade makes to a project, and how it is made safely."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from meritcast.common.files import remove, replacing


@dataclass(frozen=True)
class Change:
    """A step yields a change only while the project needs it, so a second upgrade yields none.

    Attributes:
        path: The file or folder that changes.
        why: What changes, as a sentence for the user.
        content: The file's new content, None to delete the path, or a function that does the work.
    """

    path: Path
    why: str
    content: str | bytes | Callable[[], None] | None

    def make(self, root: Path, copies: Path) -> None:
        """Copy what is at the path into the folder ``copies``, and then change it in one step."""
        self._keep_copy(root, copies)
        if self.content is None:
            remove(self.path)
        elif callable(self.content):
            self.content()
        else:
            data = self.content.encode() if isinstance(self.content, str) else self.content
            with replacing(self.path.resolve()) as scratch:
                scratch.write_bytes(data)
                if self.path.exists():
                    shutil.copymode(self.path, scratch)

    def _keep_copy(self, root: Path, copies: Path) -> None:
        path, root = self.path.resolve(), root.resolve()
        if path.is_relative_to(root):
            inside = path.relative_to(root)
        else:
            inside = Path("outside", *path.parts[1:])
        if path.exists() and not (copies / inside).exists():
            with replacing(copies / inside) as scratch:
                if path.is_dir():
                    shutil.copytree(path, scratch)
                else:
                    shutil.copy2(path, scratch)
