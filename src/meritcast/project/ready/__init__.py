"""The ready markets: a row of ``zones.csv``, put into its service's template, is one. Private."""

import csv
import re
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from meritcast.common.errors import InputError
from meritcast.project.ready.feeds import (
    CAISO_TERMS,
    ENTSOE_TERMS,
    ERCOT_TERMS,
    FEEDS,
    NYISO_TERMS,
    Feed,
)

if TYPE_CHECKING:
    import jinja2

__all__: list[str] = []

_HERE = Path(__file__).parent
# The auctions of these European zones close before the coupled auction.
_WITH_OWN_AUCTION = ("CH", "RS", "ME", "MK")
WEATHER_TERMS = (
    "Weather forecasts are from Open-Meteo, under CC BY 4.0. Its free service is for "
    "non-commercial use only."
)
_GAS_TERMS = {
    "europe": "From Energinet, under CC BY 4.0. The index is EEX's, so ask before you republish.",
    "henry_hub": "Public domain: credit the US EIA.",
}


@dataclass(frozen=True)
class Service:
    """A public data service.

    Attributes:
        title: The service's name.
        inputs: What the service gives, in words.
        terms: The service's terms of use, in short.
        key: The environment variable that holds the key, if the service needs one.
        short_history: Whether the service keeps too few days for the shipped params.
        gas: The gas price that the service's markets get: "europe", "henry_hub" or none.
    """

    title: str
    inputs: str
    terms: str
    key: str = ""
    short_history: bool = False
    gas: str = ""

    @property
    def gas_terms(self) -> str:
        """The terms of use of the gas price, if the service's markets get one."""
        return _GAS_TERMS.get(self.gas, "")


SERVICES = {
    "energy_charts": Service(
        "Energy-Charts",
        "day-ahead price; load forecast if the zone is a country; in Germany, wind and solar too",
        "CC BY 4.0. Credit Energy-Charts.info (Fraunhofer ISE), and the source in each reply.",
        gas="europe",
    ),
    "energinet": Service(
        "Energinet", "day-ahead price", "CC BY 4.0. Credit Energi Data Service.", gas="europe"
    ),
    "entsoe": Service(
        "ENTSO-E",
        "day-ahead price; load, wind and solar forecasts",
        ENTSOE_TERMS,
        key="ENTSOE_TOKEN",
        gas="europe",
    ),
    "elexon": Service(
        "Elexon",
        "market index price, which is not the day-ahead auction's",
        "Any use, with: Contains BMRS data (c) Elexon Limited copyright and database right [year].",
    ),
    "aemo": Service("AEMO", "spot price, load", "Any use, with credit to AEMO."),
    "nyiso": Service(
        "NYISO",
        "day-ahead price, load forecast",
        NYISO_TERMS,
        gas="henry_hub",
    ),
    "miso": Service(
        "MISO",
        "day-ahead price",
        "Its terms appear to forbid republishing: read them.",
        short_history=True,
        gas="henry_hub",
    ),
    "pjm": Service(
        "PJM",
        "day-ahead price",
        "Data Miner's terms: for non-members, internal use only.",
        key="PJM_API_KEY",
        gas="henry_hub",
    ),
    "caiso": Service("CAISO", "day-ahead price", CAISO_TERMS, gas="henry_hub"),
    "ercot": Service(
        "ERCOT",
        "day-ahead price",
        ERCOT_TERMS,
        short_history=True,
        gas="henry_hub",
    ),
    "ieso": Service(
        "IESO", "day-ahead zonal price, load", "The IESO's terms of use.", short_history=True
    ),
    "aeso": Service(
        "AESO", "pool price and load, with the operator's forecasts", "The AESO's terms of use."
    ),
}


@dataclass(frozen=True)
class Zone:
    """A ready market.

    Attributes:
        name: The market's name here.
        code: The service's name for the zone.
        service: The key of the zone's service in ``SERVICES``.
        eic: The zone's code at ENTSO-E, if it has one.
        timezone: The market's clock.
        holidays: The country or region whose holidays count.
        places: The places for the weather, like "north 54.0 9.5; south 48.5 11.0".
    """

    name: str
    code: str
    service: str
    eic: str
    timezone: str
    holidays: str
    places: str

    @property
    def source(self) -> Service:
        """The service that gives the zone's prices."""
        return SERVICES[self.service]

    @property
    def feeds(self) -> list[Feed]:
        """The feeds that give the zone its further series."""
        return [feed for feed in FEEDS if self.code in feed.markets or self.service in feed.markets]

    @property
    def series(self) -> list[str]:
        """The names of the series that the zone has beside its price."""
        return [name for feed in self.feeds for name in feed.series]

    @property
    def is_coupled(self) -> bool:
        """Whether the zone clears in Europe's coupled auction."""
        return bool(self.eic) and self.code not in _WITH_OWN_AUCTION

    @property
    def country(self) -> str:
        """The country code for Energy-Charts' forecasts, or empty if the zone is no country."""
        return self.code[:2].lower() if self.code == "DE-LU" or len(self.code) == 2 else ""

    @property
    def points(self) -> list[list[str]]:
        """The name, latitude and longitude of each place for the weather."""
        return [place.split() for place in self.places.split(";")]

    def market_file(self, neighbours_file: str = "") -> str:
        """Return the text of the zone's market file, which names any ``neighbours_file``."""
        template = templates().get_template(f"{self.service}.yaml.jinja")
        feeds = [
            (feed, templates().get_template(f"series/{feed.template}.yaml.jinja").module)
            for feed in self.feeds
        ]
        return template.render(
            zone=self,
            places=self.points,
            feeds=feeds,
            weather_terms=WEATHER_TERMS,
            neighbours_file=neighbours_file,
        )


@cache
def templates() -> "jinja2.Environment":
    """Return the templates of the market files."""
    import jinja2

    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE),
        undefined=jinja2.StrictUndefined,
        variable_start_string="<<",  # Braces would clash with the fields in addresses.
        variable_end_string=">>",
        trim_blocks=True,
        keep_trailing_newline=True,
    )


@cache
def zones() -> dict[str, Zone]:
    """Return the ready markets by name.

    A European zone with another service is listed for ENTSO-E too, as in ``germany_entsoe``.
    """
    with (_HERE / "zones.csv").open(encoding="utf-8", newline="") as file:
        listed = [Zone(**row) for row in csv.DictReader(file)]
    doubled = [zone for zone in listed if zone.eic and zone.service != "entsoe"]
    listed += [replace(zone, name=f"{zone.name}_entsoe", service="entsoe") for zone in doubled]
    return {zone.name: zone for zone in listed}


def find(name: str) -> Zone:
    """Return a zone by its name or its code, in any case and with any punctuation."""
    wanted = _letters_and_digits(name)
    for zone in zones().values():
        if wanted in (_letters_and_digits(zone.name), _letters_and_digits(zone.code)):
            return zone
    sentences = [f"There is no ready market '{name}'."]
    longer = [known for known in zones() if wanted and known.startswith(wanted)]
    similar = get_close_matches(name.casefold(), zones(), n=1, cutoff=0.7)
    if longer:
        sentences.append(f"Choose from: {', '.join(longer)}.")
    elif similar:
        sentences.append(f"Did you mean '{similar[0]}'?")
    raise InputError(" ".join([*sentences, "See `meritcast markets`."]))


def _letters_and_digits(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()
