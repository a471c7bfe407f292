"""One self-contained HTML report per market."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

from meritcast.market.rules import Rules
from meritcast.report.figures import Figure
from meritcast.report.health import Health, grouped_alerts
from meritcast.report.leaderboard import Leaderboard, label, number, subject


@dataclass(frozen=True)
class Section:
    board: Leaderboard
    health: Health | None
    figures: Sequence[Figure]


def render(name: str, rules: Rules, quality: dict[str, Any], sections: Sequence[Section]) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"label": label, "number": number}
    healths = [section.health for section in sections if section.health]
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        subject=subject(name, rules.simulated),
        rules=rules,
        quality=quality,
        sections=sections,
        healths=healths,
        alerts=grouped_alerts(healths),
        feeds={name: feed for health in healths for name, feed in health.feeds.items()},
    )
