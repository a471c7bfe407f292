"""`notify` in params.yaml. An address is a secret, so no message here repeats what was written."""

import re
from typing import Any, Literal, get_args

from pydantic import Field, ValidationError, field_validator

from meritcast.common.config import Strict, mistake

Topic = Literal["prices", "plans", "faults"]
_RULES = {
    "url": 'an address is a secret, and params.yaml is committed. Write "{env:NAME}" here, '
    "and put the line NAME=address in .env.",
    "about": f"list any of {', '.join(get_args(Topic))}.",
    "probability": "give a number above 0 and up to 1.",
}


class Recipient(Strict):
    """One entry of `notify`: an address, and the topics that it is told about."""

    url: str = Field(repr=False)
    about: tuple[Topic, ...] = get_args(Topic)
    # A price beyond the outer thresholds is told from this probability on.
    probability: float = Field(0.5, gt=0, le=1)

    @field_validator("url")
    @classmethod
    def _keeps_its_secret(cls, url: str) -> str:
        if has_typed_secret(url):
            raise ValueError("a typed secret")
        return url


def has_typed_secret(url: str) -> bool:
    """Say whether an address is written out, or has a password that is."""
    typed = re.sub(r"\{env:\w+\}", "", url)
    return typed == url or bool(re.search(r"://[^/:@]*:[^/@]+@", typed))


def recipients(given: Any) -> tuple[Recipient, ...]:
    """Return the entries of `notify`, which holds a list of them, one alone, or nothing."""
    if not isinstance(given, list):
        given = [given] if given else []
    found = []
    for position, entry in enumerate(given):
        try:
            found.append(Recipient.model_validate({"url": entry} if type(entry) is str else entry))
        except ValidationError as error:
            key = next(iter(error.errors()[0]["loc"]), "")
            if key in _RULES:
                raise mistake(_RULES[str(key)], position, key) from None
            raise mistake(f"its keys are {', '.join(_RULES)}.", position) from None
    return tuple(found)


def without_addresses(params_file: str) -> str:
    """Return the text of params.yaml, less any address that is written out, in a comment too."""
    head, key, rest = params_file.partition("notify")
    # A cluster's address, of tcp or tls, is no secret. Any other in quotes ends at its quote.
    rest = re.sub(r"([\"'])(?!tcp:|tls:)\w+://(?:(?!\1).)*\1", r"\1hidden\1", rest)
    # An address without quotes ends before a space, and before any commas or brackets there.
    return head + key + re.sub(r"\b(?!tcp:|tls:)\w+://\S+?(?=[,}\]]*(\s|$))", "hidden", rest)
