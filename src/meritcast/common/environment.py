"""The file `.env`, which holds a project's keys and which git ignores."""

from pathlib import Path

from dotenv import load_dotenv

KEYS_FILE = ".env"


def load_keys(folder: Path = Path()) -> None:
    """Add the variables in a folder's `.env` to the environment. Those already set stay."""
    load_dotenv(folder / KEYS_FILE, encoding="utf-8-sig", interpolate=False)
