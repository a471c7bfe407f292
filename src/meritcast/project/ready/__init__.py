"""The ready markets: each is a row of ``zones.csv``, put into its service's template. Private."""

import csv
import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from meritcast.common.errors import InputError, choices

__all__: list[str] = []

_HERE = Path(__file__).parent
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
    title: str
    inputs: str
    terms: str
    key: str = ""  # the environment variable that holds it
    short_history: bool = False  # it keeps too few days for the shipped params
    gas: str = ""  # which gas price its markets get

    @property
    def gas_terms(self) -> str:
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
        "The Transparency Platform's terms. Its prices may not be freely republished.",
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
        "Its legal notice grants no licence: read it.",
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
    "caiso": Service(
        "CAISO", "day-ahead price", "Reuse with credit to the California ISO.", gas="henry_hub"
    ),
    "ercot": Service(
        "ERCOT",
        "day-ahead price",
        "Its raw data may be redistributed. Addresses outside the US may be blocked.",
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
    name: str
    code: str  # as its service calls it
    service: str
    eic: str  # its code at ENTSO-E
    timezone: str
    holidays: str
    places: str  # for the weather: a name, a latitude and a longitude each

    @property
    def source(self) -> Service:
        return SERVICES[self.service]

    def market_file(self) -> str:
        import jinja2

        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(_HERE),
            undefined=jinja2.StrictUndefined,
            variable_start_string="<<",  # as addresses have fields in braces
            variable_end_string=">>",
            trim_blocks=True,
            keep_trailing_newline=True,
        )
        places = [place.split() for place in self.places.split(";")]
        template = templates.get_template(f"{self.service}.yaml.jinja")
        return template.render(zone=self, places=places, weather_terms=WEATHER_TERMS)


@cache
def zones() -> dict[str, Zone]:
    """Return them by name. A zone with a service of its own is at ENTSO-E too, as ``*_entsoe``."""
    with (_HERE / "zones.csv").open(encoding="utf-8", newline="") as file:
        listed = [Zone(**row) for row in csv.DictReader(file)]
    doubled = [zone for zone in listed if zone.eic and zone.service != "entsoe"]
    listed += [replace(zone, name=f"{zone.name}_entsoe", service="entsoe") for zone in doubled]
    return {zone.name: zone for zone in listed}


def find(name: str) -> Zone:
    """Return a zone by its name, or by its service's code for it."""

    def bare(text: str) -> str:
        return re.sub(r"[\W_]", "", text).casefold()

    for zone in zones().values():
        if bare(name) in (bare(zone.name), bare(zone.code)):
            return zone
    near = [known for known in zones() if bare(name) and known.startswith(bare(name))]
    hint = choices("", near) if near else choices(name, zones()).partition("Choose from")[0]
    raise InputError(
        " ".join(f"There is no ready market '{name}'. {hint} See `meritcast markets`.".split())
    )
