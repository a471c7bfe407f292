"""Answers with their ETags, kept until the files that they were made from change."""

import gzip
import json
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from fastapi import Request, Response

from meritcast.common.files import digest

_WORTH_COMPRESSING = 20_000  # bytes


@dataclass(frozen=True)
class Reply:
    body: bytes
    media_type: str

    @classmethod
    def of_json(cls, content: Any) -> Self:
        return cls(json.dumps(content, separators=(",", ":")).encode(), "application/json")

    @cached_property
    def etag(self) -> str:
        return f'"{digest(self.body)}"'

    @cached_property
    def compressed(self) -> bytes:
        return gzip.compress(self.body, 6, mtime=0)

    def to(self, request: Request) -> Response:
        headers = {"ETag": self.etag, "Cache-Control": "no-cache"}
        headers["X-Content-Type-Options"] = "nosniff"
        headers["Vary"] = "Accept-Encoding"
        held = request.headers.get("if-none-match", "").split(",")
        if {self.etag, "*"} & {tag.strip().removeprefix("W/") for tag in held}:
            return Response(status_code=304, headers=headers)
        if len(self.body) > _WORTH_COMPRESSING and _takes_gzip(request):
            headers |= {"Content-Encoding": "gzip", "ETag": f"W/{self.etag}"}
            return Response(self.compressed, headers=headers, media_type=self.media_type)
        return Response(self.body, headers=headers, media_type=self.media_type)


def wants_html(request: Request) -> bool:
    return "text/html" in request.headers.get("accept", "")


def _takes_gzip(request: Request) -> bool:
    offered = request.headers.get("accept-encoding", "").lower().replace(" ", "").split(",")
    return any(re.fullmatch(r"gzip(;q=(?![0.]+$).*)?", each) for each in offered)


class Memo:
    """Keeps one value per name."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[Any, Any]] = {}

    def get(self, name: Hashable, state: Any, make: Callable[[], Any]) -> Any:
        """Return the value, made anew if the ``state`` of its files has changed."""
        if name not in self._kept or self._kept[name][0] != state:
            self._kept[name] = state, make()
        return self._kept[name][1]
