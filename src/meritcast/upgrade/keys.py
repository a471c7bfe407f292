"""Moving the keys that are typed into files of settings, which git holds, to `.env`."""

import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path
from urllib.parse import unquote

from dotenv import dotenv_values, set_key

from meritcast.common.environment import KEYS_FILE
from meritcast.common.yaml import parse_yaml
from meritcast.project.recipients import has_typed_secret
from meritcast.sources.address import typed_keys
from meritcast.upgrade.change import Change
from meritcast.upgrade.yaml_text import Place, with_value

_WHY = "Move its typed keys to .env. If git has them in earlier commits, have them replaced."


class MovedKeys:
    """Gives each key a variable, and remembers which variables `.env` lacks."""

    def __init__(self, root: Path) -> None:
        self._file = root / KEYS_FILE
        self._stored = dotenv_values(self._file, encoding="utf-8-sig", interpolate=False)
        self._new: dict[str, str] = {}

    def out_of_params(self, text: str) -> tuple[str, list[str]]:
        """Return params.yaml with a variable for each address in `notify`, and why it changed."""
        before = text
        listed = parse_yaml(text, "params.yaml").get("notify") or []
        entries: dict[Place, object] = {("notify",): listed}
        if isinstance(listed, list):
            entries = {("notify", position): entry for position, entry in enumerate(listed)}
        for place, entry in entries.items():
            url = entry.get("url") if isinstance(entry, dict) else entry
            if isinstance(url, str) and has_typed_secret(url):
                value = _quoted(self._hidden(url, _secret_of(url), "NOTIFY"))
                text = with_value(
                    text, (*place, "url") if isinstance(entry, dict) else place, value
                )
        return text, [_WHY] if text != before else []

    def out_of_market_file(self, text: str, file: Path) -> tuple[str, list[str]]:
        """Return a market file with a variable for each typed key, and why it changed."""
        before = text
        prefix = re.sub(r"\W", "_", f"KEY_{file.stem}").upper()
        for position, source in enumerate(parse_yaml(text, str(file)).get("sources") or ()):
            url = source.get("url") or ""
            headers = source.get("headers") or {}
            keys = typed_keys(url, headers)
            values = {("url",): url} | {("headers", name): str(v) for name, v in headers.items()}
            for place, typed in values.items():
                value = typed
                for key in keys:
                    value = self._hidden(value, key, prefix, is_quoted=place == ("url",))
                if value != typed:
                    text = with_value(text, ("sources", position, *place), _quoted(value))
        return text, [_WHY] if text != before else []

    def changes(self) -> Iterator[Change]:
        """Yield a change of `.env` for each variable that it lacks."""
        for name, value in self._new.items():
            yield Change(self._file, f"Add the key {name}.", partial(self._store, name, value))

    def _store(self, name: str, value: str) -> None:
        self._file.touch(mode=0o600)
        set_key(self._file, name, value)

    def _hidden(self, text: str, key: str, prefix: str, is_quoted: bool = False) -> str:
        """Return the text with a variable in place of a key. An address quotes its variables."""
        if key not in text:
            return text
        value = unquote(key) if is_quoted else key
        known = self._stored | self._new
        names = (f"{prefix}_{number}" for number in count(1))
        name = next(name for name in names if known.get(name, value) == value)
        if name not in known:
            self._new[name] = value
        return text.replace(key, f"{{env:{name}}}")


def _secret_of(url: str) -> str:
    """Return the whole address of a notice, or only its password if it has variables already."""
    password = re.search(r"://[^/@]*:([^/@:]+)@", url)
    return password[1] if password and "{env:" in url else url


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
