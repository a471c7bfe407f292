"""A whole site as one program."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from operator import add

import numpy as np

from meritcast.decisions.program import CROWDING_SHARE, Horizon, Program, Vector
from meritcast.decisions.site import Site
from meritcast.decisions.trade import Direction
from meritcast.decisions.trading import energy, reserve
from meritcast.decisions.trading.deal import Deal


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
        deals: The trades, in the order of their gates. With None, the site is bound by none.
        drawn: The MW that the site is known to have drawn from the grid.
    """

    site: Site
    horizon: Horizon
    prices: np.ndarray
    levels: list[np.ndarray]
    weights: list[Mapping[int, float]] = field(default_factory=list)
    high_mw: np.ndarray | None = None
    deals: Sequence[Deal] | None = None
    drawn: np.ndarray | float = 0

    def program(self, without: Collection[str] = (), is_recovering: bool = False) -> Program:
        """Return the program. ``Program`` explains the arguments."""
        site, horizon = self.site, self.horizon
        rates = site.rates(horizon.times, horizon.clock.step)
        buying, selling = rates.buying(self.prices), rates.selling(self.prices)
        # A generator may have to run while nothing takes its power.
        pays_to_waste = (np.minimum(buying, selling) < 0) | (buying < selling)
        pays_to_waste |= bool(site.contract.generator)
        for deal in self.deals or ():
            pays_to_waste |= deal.prices < 0
        program = Program(replace(horizon, pays_to_waste=pays_to_waste), without, is_recovering)
        fixed = np.zeros(program.count) + horizon.load_mw - horizon.solar_mw
        delivered = self._add_parts(program)
        if self.deals is not None:
            self._add_trades(program, self.deals, delivered)

        power = site.power_mw
        reach = fixed + power + np.maximum(horizon.solar_mw, 0), power - fixed
        prices = buying, selling
        bought = site.contract.grid.add(program, fixed - delivered, reach, prices, self.drawn)
        self._add_limits(program, bought, fixed)
        return program

    def _add_parts(self, program: Program) -> Vector:
        """Add the planned parts to a program, and return the MW that they deliver together."""
        columns = []
        for name, part in self.site.parts.items():
            mw = part.add(program, name, self.site.most_mw(name, program.horizon.times))
            program.columns[f"{name}_mw"] = mw
            columns.append(mw if part.sign > 0 else -mw)
        return reduce(add, columns) if columns else program.variables(0)

    def _add_trades(self, program: Program, deals: Sequence[Deal], delivered: Vector) -> None:
        power = self.site.power_mw
        reserves = [
            reserve.sell(program, deal, power) for deal in deals if deal.venue.trade.reserve
        ]
        reserve.hold(program, reserves, self._grid_room(program, delivered) if reserves else {})
        standby = partial(self._standby, program, reserves, delivered)
        of_energy = [deal for deal in deals if not deal.venue.trade.reserve]
        energy.trade(program, of_energy, delivered, self.prices, power, standby)

    def _standby(
        self, program: Program, reserves: list[reserve.Reserve], delivered: Vector, at: np.ndarray
    ) -> Vector:
        """Add a second run of the site, and return what its parts deliver at the places ``at``.

        That run does what the plan does until those places, and keeps the same limits and reserves.
        """
        site, horizon = self.site, program.horizon
        times, clock = horizon.times, horizon.clock
        # A battery alone needs nothing of the earlier days but its charge, which it takes over.
        days = clock.days(times)
        first = int(days.searchsorted(days[at[0]])) if list(site.parts) == ["battery"] else 0
        span = slice(first, times.searchsorted(site.period_end(times[at[-1]])))

        own = horizon.within(span)
        charges = None if program.charges is None else program.charges[span]
        own = replace(own, shown=at[-1] + 1 - first, midnight_mwh=charges)
        other = program.beside(own)
        instead = self._add_parts(other)
        program.require(instead[: at[0] - first] == delivered[first : at[0]])
        grid_room = self._grid_room(other, instead)
        for room in grid_room.values():
            program.require(room[at - first] + program.breach(program.hours, len(at)) >= 0)
        reserve.hold(other, [each.at(span) for each in reserves], grid_room)
        return instead[at - first]

    def _grid_room(self, program: Program, delivered: Vector) -> dict[Direction, Vector]:
        """Return how much more, and how much less, the connection lets the site deliver."""
        grid, horizon = self.site.contract.grid, program.horizon
        fixed = horizon.load_mw - horizon.solar_mw
        room: dict[Direction, Vector] = {}
        if grid.export_mw is not None:
            room["up"] = grid.export_mw + fixed - delivered
        if grid.import_mw is not None:
            room["down"] = delivered + (grid.import_mw - fixed)
        return room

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
