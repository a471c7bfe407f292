"""``meritcast markets``."""

from argparse import Namespace

from meritcast.project.ready import SERVICES, WEATHER_TERMS, zones


def run(arguments: Namespace) -> None:
    """List the ready markets under their services, with every service's inputs and terms."""
    width = max(map(len, zones()))
    for service in SERVICES.values():
        key = f"a free token, in {service.key}" if service.key else "no key"
        print(f"{service.title}: {key}\nInputs: {service.inputs}; weather forecasts")
        print(f"Terms: {service.terms}")
        if service.gas:
            print(f"With a gas price. {service.gas_terms}")
        for zone in zones().values():
            if zone.source is service:
                print(f"  {zone.name:<{width}}  {zone.code}")
        print()
    print(f"{WEATHER_TERMS}\nStart with: meritcast init DIR --market NAME")
