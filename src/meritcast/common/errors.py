"""The errors for faults that the user can mend, and how any error is told."""

import errno
import os
import re
from collections.abc import Iterable
from difflib import get_close_matches

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_OF_THE_DISK = (*_NO_ROOM, errno.EIO, errno.EROFS)
# The environment variables whose address may hold a password, and those that are secret.
_ADDRESSES = ("MLFLOW_TRACKING_URI", "MERITCAST_OPTUNA_STORAGE")
_SECRETS = ("PGPASSWORD", "MLFLOW_TRACKING_PASSWORD", "MLFLOW_TRACKING_TOKEN")


class InputError(Exception):
    """Bad input. The message names the file, the place and the remedy, and is all a user sees.

    Example::

        try:
            meritcast.read("missing.yaml")
        except meritcast.InputError as error:
            print(error)
    """


class MissingDataError(InputError):
    """A forecast lacks some values. ``problem`` says which, without the remedy."""

    def __init__(self, problem: str, remedy: str = "") -> None:
        self.problem = problem
        super().__init__(f"{problem} {remedy}".strip())


class HindsightError(InputError):
    """A model was asked for an issue time before the end of the data that it has learnt from."""


class NoStoreError(InputError):
    """The project has not run yet."""


class ShortHistoryError(InputError):
    """There are too few days of prices. Each further day brings the remedy nearer."""

    def __init__(self, subject: str, needed: int, found: int, when: str, remedy: str) -> None:
        self.needed, self.found = needed, found
        super().__init__(
            f"Too little history for {subject}: {needed} days of prices are needed{when}, and "
            f"{found} {'was' if found == 1 else 'were'} found. {remedy}"
        )

    @property
    def reason(self) -> str:
        """Why a product or a model is skipped, as a clause that can follow "as"."""
        return f"it needs {self.needed} days of prices, and {self.found} have come"


class UnavailableError(InputError):
    """A model lacks an extra or its weights on this machine."""


class ServiceError(OSError):
    """A cluster, database or server is out of order. Like a full disk, this is no model's fault."""


def raise_if_general(error: BaseException) -> None:
    """Raise an error again if a disk or a service caused it, and not the work in hand."""
    if isinstance(error, ServiceError) or getattr(error, "errno", None) in _OF_THE_DISK:
        raise error


def describe(error: BaseException) -> str:
    """Return an error as one message for the user, without any credential."""
    if isinstance(error, InputError | ServiceError):
        return redact(str(error))
    if isinstance(error, OSError) and error.errno:
        remedy = " Free some space, and run again." if error.errno in _NO_ROOM else ""
        return redact(f"{error.filename or 'A file'}: {error.strerror or error}.{remedy}")
    return redact(f"{type(error).__name__}: {error}".strip().partition("\n")[0])


def redact(text: str) -> str:
    """Return the text with ``***`` in place of each password and token."""
    addresses = "\n".join(os.environ.get(name, "") for name in _ADDRESSES)
    passwords = re.findall(r"://[^:/]*:(.+)@", addresses)  # As in scheme://user:password@host.
    for secret in [*passwords, *map(os.environ.get, _SECRETS)]:
        if secret:
            text = text.replace(secret, "***")
    # In any other address, hide what stands before the @, and the value of `password=`.
    return re.sub(r"(?<=://)[^/\s]+@|(?<=password=)[^&\s]+", "***", text)


def choices(wrong: str, options: Iterable[str]) -> str:
    """Return a sentence that offers the nearest of ``options``, or else all of them."""
    by_case = {option.casefold(): option for option in options}
    if near := get_close_matches(wrong.casefold(), by_case, n=1, cutoff=0.7):
        return f"Did you mean '{by_case[near[0]]}'?"
    return f"Choose from: {', '.join(by_case.values())}." if by_case else "Remove it."
