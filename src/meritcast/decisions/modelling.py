"""A whole site as one program."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from meritcast.decisions.program import CROWDING_SHARE, Horizon, Program, Vector
from meritcast.decisions.site import Site


@dataclass(frozen=True)
class Problem:
    """All that one program of a site is made from.

    Attributes:
        site: The site.
        horizon: The intervals, and what is given in them.
        prices: Each interval's price per MWh.
        levels: For each peak charge, the MW that each interval may import at no further charge.
        weights: For each peak charge and period, the share of the charge that the program bears.
        high_mw: A high value of the load less the sun, beside which planned loads must fit.
        position: The MW that the planned parts are committed to deliver, or NaN.
        drawn: The MW that the site is known to have drawn from the grid.
    """

    site: Site
    horizon: Horizon
    prices: np.ndarray
    levels: list[np.ndarray]
    weights: list[Mapping[int, float]] = field(default_factory=list)
    high_mw: np.ndarray | None = None
    position: np.ndarray | None = None
    drawn: np.ndarray | float = 0

    def program(self, without: Collection[str] = (), is_recovering: bool = False) -> Program:
        """Return the program. ``Program`` explains the arguments."""
        site, horizon = self.site, self.horizon
        rates = site.rates(horizon.times, horizon.clock.step)
        buying, selling = rates.buying(self.prices), rates.selling(self.prices)
        # A generator may have to run while nothing takes its power.
        pays_to_waste = (np.minimum(buying, selling) < 0) | (buying < selling)
        pays_to_waste |= bool(site.contract.generator)
        program = Program(replace(horizon, pays_to_waste=pays_to_waste), without, is_recovering)
        fixed = np.zeros(program.count) + horizon.load_mw - horizon.solar_mw
        delivered = program.variables(0)  # So the sum is a vector, even without any part.
        for name, part in site.parts.items():
            mw = part.add(program, name, site.most_mw(name, horizon.times))
            program.columns[f"{name}_mw"] = mw
            delivered = delivered + mw if part.sign > 0 else delivered - mw

        if self.position is not None and len(at := np.flatnonzero(~np.isnan(self.position))):
            over, under = (program.deviation(program.hours, len(at)) for _ in range(2))
            program.require(delivered[at] - over + under == self.position[at])

        power = sum(part.power_mw for part in site.parts.values())
        reach = fixed + power + np.maximum(horizon.solar_mw, 0), power - fixed
        prices = buying, selling
        bought = site.contract.grid.add(program, -delivered + fixed, reach, prices, self.drawn)
        self._add_limits(program, bought, fixed)
        return program

    def _add_limits(self, program: Program, bought: Vector, fixed: np.ndarray) -> None:
        """Add the peak charges, and leave room for a high load beside the planned loads."""
        contract = self.site.contract
        has_loads = bool(contract.flexible or contract.charging)
        high = self.high_mw if has_loads and self.high_mw is not None else fixed

        def beside_a_high_load(level: np.ndarray | float) -> Vector:
            """The part of a high load beyond the level is the battery's to cover."""
            return sum(program.firm_draws) + np.maximum(np.minimum(high, level), fixed)

        is_uncertain = (high > fixed + 1e-9).any()
        for place, peak in enumerate(contract.tariff.peaks):
            level = self.levels[place]
            imports = [bought, beside_a_high_load(level)] if is_uncertain else [bought]
            weights = self.weights[place] if self.weights else {}
            raised = peak.add(program, self.site.rules, imports, level, weights)
            program.columns[f"raised.{place}"] = raised
        most = contract.grid.import_mw
        if is_uncertain and most:
            crowded = program.deviation(CROWDING_SHARE * program.hours)
            program.require(beside_a_high_load(most) - crowded <= most)
