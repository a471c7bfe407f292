"""Answers with their ETags, kept until the files that they were made from change."""

import json
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from fastapi import Request, Response

from meritcast.common.files import digest


@dataclass(frozen=True)
class Reply:
    """The body of an answer, with its media type."""

    body: bytes
    media_type: str

    @classmethod
    def of_json(cls, content: Any) -> Self:
        """Return a reply of compact JSON."""
        return cls(json.dumps(content, separators=(",", ":")).encode(), "application/json")

    @cached_property
    def etag(self) -> str:
        """A hash of the body, in quotes."""
        return f'"{digest(self.body)}"'

    def to(self, request: Request) -> Response:
        """Return the response to a request: 304 if the client holds this very answer."""
        # The tag is weak, since the same answer may be sent compressed or plain.
        headers = {"ETag": f"W/{self.etag}", "Cache-Control": "no-cache"}
        headers["X-Content-Type-Options"] = "nosniff"
        held = request.headers.get("if-none-match", "").split(",")
        if {self.etag, "*"} & {tag.strip().removeprefix("W/") for tag in held}:
            return Response(status_code=304, headers=headers)
        return Response(self.body, headers=headers, media_type=self.media_type)


def wants_html(request: Request) -> bool:
    """Say whether a request comes from a browser, which asks for HTML."""
    return "text/html" in request.headers.get("accept", "")


class Memo:
    """Keeps one value per name."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[Any, Any]] = {}

    def get(self, name: Hashable, state: Any, make: Callable[[], Any]) -> Any:
        """Return the value, made anew if the ``state`` of its files has changed."""
        if name not in self._kept or self._kept[name][0] != state:
            self._kept[name] = state, make()
        return self._kept[name][1]
