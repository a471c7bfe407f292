"""``meritcast inspect``."""

from argparse import Namespace

from meritcast.common.config import check
from meritcast.market.rules import Terms
from meritcast.sources.draft import draft


def run(arguments: Namespace) -> None:
    check(Terms, {"timezone": arguments.timezone or "UTC"}, "--timezone")
    print(draft(arguments.file, arguments.timezone))
