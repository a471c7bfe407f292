"""The zones that a ready market of Europe's coupled auction learns from, and their market file."""

from dataclasses import replace

from meritcast.project.ready import SERVICES, WEATHER_TERMS, Zone, templates, zones

# The gain was measured in a group of 22 zones. Every further zone lengthens the downloads.
_MOST_NEIGHBOURS = 21
# The zones that an interconnector joins. A border is listed under only one of its two zones.
_BORDERS = {
    "DE-LU": "FR NL BE AT CH PL CZ DK1 DK2 SE4 NO2",
    "FR": "BE CH ES IT-North",
    "NL": "BE DK1 NO2",
    "AT": "CH CZ HU SI IT-North",
    "PL": "CZ SK SE4 LT",
    "DK1": "DK2 NO2 SE3",
    "SE4": "DK2 SE3 LT",
    "SE3": "SE2 NO1 FI",
    "SE2": "SE1 NO3 NO4",
    "SE1": "FI NO4",
    "NO1": "NO2 NO3 NO5",
    "NO3": "NO4 NO5",
    "NO5": "NO2",
    "EE": "FI LV",
    "LV": "LT",
    "ES": "PT",
    "SK": "CZ HU",
    "HU": "SI HR RO RS",
    "HR": "SI RS",
    "RO": "BG RS",
    "BG": "GR RS MK",
    "GR": "MK IT-South",
    "RS": "ME MK",
    "IT-North": "CH SI IT-Centre-North",
    "IT-Centre-South": "IT-Centre-North IT-South IT-Sardinia ME",
    "IT-Calabria": "IT-South IT-Sicily",
    "IE-SEM": "FR BE NL DK1 NO2",  # Ireland reaches these zones through Great Britain.
}
_WITH_OFFSHORE_WIND = ("DE-LU", "FR", "NL", "BE", "DK1", "DK2")


def neighbours_of(zone: Zone) -> list[Zone]:
    """Return the zones that a ready market learns from, the fewest borders away first.

    A market from ENTSO-E takes its neighbours from there. Any other market needs no key, so it
    takes only zones whose prices Energy-Charts publishes under an open licence. Those include
    Denmark's, whose history Energinet would give only once in five minutes.
    """
    if not zone.is_coupled:
        return []
    service = "entsoe" if zone.service == "entsoe" else "energy_charts"
    offered: dict[str, Zone] = {}
    for other in zones().values():
        if other.eic and (service == "entsoe" or not other.source.key):
            offered.setdefault(other.code, replace(other, service=service))
    nearest = [offered[code] for code in _by_distance(zone.code) if code in offered]
    return nearest[:_MOST_NEIGHBOURS]


def market_files(zone: Zone, alone: bool = False) -> dict[str, str]:
    """Return the texts of a ready market's file and of its neighbours' file, by file name."""
    neighbours = [] if alone else neighbours_of(zone)
    if not neighbours:
        return {f"{zone.name}.yaml": zone.market_file()}
    name = f"{zone.name}_neighbours.yaml"
    return {f"{zone.name}.yaml": zone.market_file(name), name: neighbours_file(zone, neighbours)}


def neighbours_file(zone: Zone, neighbours: list[Zone]) -> str:
    """Return the text of the market file of some neighbours, which all have the same service."""
    service = neighbours[0].service
    template = templates().get_template("neighbours.yaml.jinja")
    return template.render(
        market=zone,
        neighbours=[(neighbour, _late_forecasts(neighbour)) for neighbour in neighbours],
        service=SERVICES[service],
        is_entsoe=service == "entsoe",
        weather_terms=WEATHER_TERMS,
    )


def _late_forecasts(zone: Zone) -> list[str]:
    """Return the kinds of generation whose official forecasts a neighbour asks for."""
    if zone.service != "entsoe" and zone.code != "DE-LU":
        return []
    kinds = ["wind_onshore"] if zone.code.startswith("NO") else ["solar", "wind_onshore"]
    return [*kinds, "wind_offshore"] if zone.code in _WITH_OFFSHORE_WIND else kinds


def _by_distance(code: str) -> list[str]:
    """Return the codes of all other zones, by the number of borders between them and a zone."""
    across: dict[str, list[str]] = {}
    for one, others in _BORDERS.items():
        for other in others.split():
            across.setdefault(one, []).append(other)
            if one != "IE-SEM":  # No zone of the continent borders on Ireland.
                across.setdefault(other, []).append(one)
    reached = [code]
    for near in reached:  # The list grows while it is walked, so the search is breadth first.
        reached += [other for other in across[near] if other not in reached]
    return reached[1:]
