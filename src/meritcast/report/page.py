"""One self-contained HTML report per market."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

from meritcast.market.table import Market
from meritcast.products.exhibit import Exhibit
from meritcast.report.leaderboard import Leaderboard, label, number, subject

TEMPLATE = Path(__file__).with_name("page.html")


@dataclass(frozen=True)
class Section:
    board: Leaderboard
    exhibits: Sequence[Exhibit]
    images: dict[str, bytes]  # by the key of each exhibit that is a chart


def render(name: str, market: Market, quality: dict[str, Any], sections: Sequence[Section]) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {
        "label": label,
        "number": number,
        "cell": lambda value: number(value, "-") if isinstance(value, float) else value,
        "base64": lambda data: base64.b64encode(data).decode(),
    }
    return environment.from_string(TEMPLATE.read_text(encoding="utf-8")).render(
        subject=subject(name, market.rules.simulated),
        rules=market.rules,
        quality=quality,
        sections=sections,
    )
