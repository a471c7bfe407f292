"""Tables go to standard output or a file; words for the user go to standard error."""

import sys
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.common.files import write_text
from meritcast.market.clock import iso


def say(message: str) -> None:
    print(message, file=sys.stderr)


def check_out(out: Path | None) -> None:
    """Refuse a hopeless ``--out`` before the work, not after it."""
    if out and out.is_dir():
        raise InputError(f"--out {out} is a folder. Name a file in it.")


def emit(table: pd.DataFrame, out: Path | None) -> None:
    times = {name: iso(table[name]) for name in table.select_dtypes("datetimetz")}
    text = table.assign(**times).to_csv(index=False, lineterminator="\n")
    if out is None:
        sys.stdout.write(text)
    elif out.is_symlink() or (out.exists() and not out.is_file()):  # such as /dev/stdout
        out.write_text(text, encoding="utf-8")
    else:
        write_text(out, text)
