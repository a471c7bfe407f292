"""A site's meters, read from the files that people export. docs/meters.md has the rules."""

from meritcast.sources.meters.keys import ChargeMeter, Column, Meter
from meritcast.sources.meters.readings import Readings

__all__ = ["ChargeMeter", "Column", "Meter", "Readings"]
