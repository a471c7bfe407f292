"""The HTML pages: a self-contained report per market, and the list of markets."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from meritcast.common.files import digest
from meritcast.report import record
from meritcast.report.analysis import Analysis
from meritcast.report.bulletin import Bulletin
from meritcast.report.figures import Figure
from meritcast.report.health import Health, Outlook
from meritcast.report.leaderboard import (
    LEGEND,
    Leaderboard,
    label,
    meaning,
    number,
    p_value,
    subject,
)
from meritcast.report.plain import clock_time, moment, plainly
from meritcast.report.status import statuses, timeline
from meritcast.report.status_text import cells, is_many, shared_alerts, shared_details

TEMPLATES = Path(__file__).with_name("pages")


@dataclass(frozen=True)
class Section:
    """One product's part of a report."""

    board: Leaderboard
    health: Health | None
    figures: Sequence[Figure]  # The charts of the backtest on the held-out days.

    @property
    def outlook(self) -> Outlook:
        """What is shown of the product's newest forecast."""
        return self.health.outlook if self.health else Outlook()

    @property
    def by_lead(self) -> list[Figure]:
        """The errors by lead: of issued forecasts once there are some, and else of the backtest."""
        live = record.by_lead(self.health) if self.health else []
        held_out = (figure for figure in self.figures if figure.key.endswith("by_lead"))
        return live or [
            figure.model_copy(update={"title": f"{figure.title}, in the backtest"})
            for figure in held_out
        ]

    @property
    def by_day(self) -> list[Figure]:
        """The errors of the issued forecasts by day."""
        return record.by_day(self.health) if self.health else []


@dataclass(frozen=True)
class _Series:
    """What a market's report shows of another of its series."""

    bulletin: Bulletin
    health: Health | None  # That of the product which sums the series up.
    figures: Sequence[Figure]

    @classmethod
    def of(cls, bulletin: Bulletin) -> "_Series":
        first = bulletin.headlines[:1]
        health = next((health for health in bulletin.healths if health.outlook in first), None)
        if not health:
            return cls(bulletin, None, ())
        came = record.against_prices(health, bulletin.unit_label)
        return cls(bulletin, health, [*health.outlook.figures[:1], *came])


def stamp_of(bulletins: Iterable[Bulletin], analyses: Sequence[Analysis] = ()) -> str:
    """Return what changes whenever a page has something new to show."""
    return digest(*(each.model_dump_json() for each in (*bulletins, *analyses)))


def stamp_script(stamp: str) -> str:
    """Return the script from which an open page learns the stamp of the newest one."""
    return f'newest("{stamp}");\n'


def render(
    name: str,
    bulletin: Bulletin,
    quality: dict[str, Any],
    sections: Sequence[Section],
    analyses: Sequence[Analysis] = (),
) -> str:
    """Return the HTML report of the market ``name``."""
    healths = [section.health for section in sections if section.health]
    current = statuses(healths)
    issued = (section for section in sections if section.outlook.title)
    unit = bulletin.unit_label
    by_place = sorted(
        healths, key=lambda health: (not health.outlook.is_headline, health.outlook.place)
    )
    # The page sets one product's forecasts beside the prices that came: the first that has any.
    against_prices = ((health.product, record.against_prices(health, unit)) for health in by_place)
    came = ((product, figures) for product, figures in against_prices if figures)
    metrics = dict.fromkeys(section.board.metric for section in sections)
    template = _environment().get_template("report.html")
    return template.render(
        name=subject(name, bulletin.simulated),
        market=name,
        stamp=stamp_of([bulletin], analyses),
        bulletin=bulletin,
        analyses=analyses,
        series={market: _Series.of(own) for market, own in bulletin.series.items()},
        quality=quality,
        sections=sections,
        issued=sorted(issued, key=lambda section: section.outlook.place),
        healths=healths,
        statuses=current,
        came=next(came, None),
        meanings=" ".join(filter(None, map(meaning, metrics))),
        feeds={name: feed for health in healths for name, feed in health.feeds.items()},
        overdue={name: hours for status in current for name, hours in status.overdue_hours.items()},
        legend=" ".join(LEGEND),
        plotly=_plotly(),
    )


def render_failure(name: str, causes: Sequence[str], home: str = "index.html") -> str:
    """Return a page that says what went wrong, with a link to the address ``home``."""
    return _environment().get_template("failure.html").render(name=name, causes=causes, home=home)


def render_index(bulletins: Mapping[str, Bulletin], folder: str = "") -> str:
    """Return the page that lists the markets. ``folder`` leads from it to their reports."""
    many = is_many([health for bulletin in bulletins.values() for health in bulletin.healths])
    template = _environment().get_template("index.html")
    groups: dict[str, dict[str, Bulletin]] = {}
    for market, bulletin in bulletins.items():
        if bulletin.group:
            groups.setdefault(bulletin.group, {})[market] = bulletin
    return template.render(
        bulletins=bulletins,
        folder=folder,
        many=many,
        groups={name: _levels(zones) for name, zones in groups.items() if len(zones) > 1},
        stamp=stamp_of(bulletins.values()),
    )


def _levels(zones: Mapping[str, Bulletin]) -> list[tuple[str, Bulletin, float]]:
    """Return a group's zones, the dearest first, with each level as a share of the highest."""
    levels = {market: next((o.level or 0 for o in b.headlines), 0) for market, b in zones.items()}
    highest = max(*levels.values(), 1e-9)
    order = sorted(levels, key=levels.__getitem__, reverse=True)
    return [(market, zones[market], max(levels[market], 0) / highest) for market in order]


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"label": label, "number": number, "p_value": p_value}
    environment.filters |= {"plainly": plainly, "moment": moment, "clock_time": clock_time}
    environment.globals |= {"statuses_of": statuses}
    environment.globals |= {"subject": subject, "timeline": timeline, "cells": cells}
    environment.globals |= {"shared_alerts": shared_alerts, "shared_details": shared_details}
    # This also drops Jinja's `sort_keys`, so that keys keep their order.
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def _plotly() -> str:
    """Return the script that the plotly package ships, without the time that importing it takes."""
    spec = find_spec("plotly")
    if not (spec and spec.origin):
        raise ModuleNotFoundError("The report needs plotly. Install meritcast again.")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
