"""The error for faults that the user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """Bad input. The message names the file, the place and the remedy, and is all a user sees."""


def choices(wrong: str, options: Iterable[str]) -> str:
    """Return a sentence that offers the nearest of ``options``, or else all of them."""
    by_case = {option.casefold(): option for option in options}
    if near := get_close_matches(wrong.casefold(), by_case, n=1, cutoff=0.7):
        return f"Did you mean '{by_case[near[0]]}'?"
    return f"Choose from: {', '.join(by_case.values())}." if by_case else "Remove it."
