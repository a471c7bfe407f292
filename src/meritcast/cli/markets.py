"""``meritcast markets``."""

from argparse import Namespace

from meritcast.project.ready import SERVICES, WEATHER_TERMS, zones


def run(arguments: Namespace) -> None:
    """List the ready markets under their services, with every service's series and terms."""
    width = max(map(len, zones()))
    for service in SERVICES.values():
        key = f"a free token, in {service.key}" if service.key else "no key"
        print(f"{service.title}: {key}\nInputs: {service.inputs}; weather forecasts")
        print(f"Terms: {service.terms}")
        if service.gas:
            print(f"With a gas price. {service.gas_terms}")
        served = [zone for zone in zones().values() if zone.source is service]
        notices = [feed.notice for zone in served for feed in zone.feeds]
        for notice in dict.fromkeys(notices):
            print(f"Series from {notice}")
        code_width = max(len(zone.code) for zone in served)
        for zone in served:
            line = f"  {zone.name:<{width}}  {zone.code:<{code_width}}  {', '.join(zone.series)}"
            print(line.rstrip())
        print()
    print(WEATHER_TERMS)
    print("The series after a market's code are downloaded only on request.")
    print("A market of Europe's coupled auction brings its neighbours as data, unless `--alone`.")
    print("Start with: meritcast init DIR --market NAME [--series NAME]")
