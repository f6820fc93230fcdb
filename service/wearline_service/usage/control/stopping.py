"""Optimal stopping at a given price of time, solved backwards in wear.

A unit is replaced the moment it enters a mode that is due, not at the next edge of a grid. So the
grid biases no limit, however many changes of mode fit into one panel of wear. An idle mode gets
no limit: waiting in it is free of risk, and the choice remains afterwards.
"""

from dataclasses import dataclass

import numpy as np

from wearline_service import limits
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.policies.cycle import Cycle
from wearline_service.policies.terms import Terms
from wearline_service.usage.control import clock
from wearline_service.usage.model import UsageWear

_PANELS_AT_ONCE = 64
_RESOLUTION = 1e-6
_ROUNDING = 1e-7
# A ragged hazard can change the decision in every panel.
_ZOOMS_PER_MODE = 40


def best_stopping(model: UsageWear, terms: Terms, rate: float) -> tuple[Array, Cycle[float]]:
    """The least wear at which each mode is due, and the cycle, if time earns `rate`."""
    problem, edges = _Stopping(model, terms, rate), clock.wear_grid(model.capacity, 8)
    solve = problem.at_any_wear if model.capacity.step() is None else problem.before_steps
    wear, figures = solve(edges)
    return wear, clock.cycle_of(model.initial @ figures)


@dataclass(frozen=True)
class _Stopping:
    """Figures are those still to come, with a row for each mode that the unit may be in."""

    model: UsageWear
    terms: Terms
    rate: float

    @cached_property
    def _prices(self) -> Array:
        """Of each figure, over a replacement now. That spares a subtraction its rounding."""
        preventive, corrective = self.terms.prices.charges(self.rate)
        earned = self.rate + self.terms.discount_rate * preventive
        return np.array([0.0, corrective - preventive, -earned, -preventive])

    def _excess(self, figures: Array) -> Array:
        """How much more it costs to go on than to replace the unit now."""
        return figures @ self._prices

    def _cost_of_delay(self, wear: Array, figures: Array) -> Array:
        """Per unit of time, for each wear and due mode. It is zero at the mode's limit."""
        failure, time = self._prices[[clock.CORRECTIVE, clock.UPTIME]]
        hazard = np.outer(self.model.capacity.hazard(wear), self.model.wear_rates)
        switching = self._excess(figures).clip(max=0) @ self.model.rates.T
        cost: Array = hazard * failure + time + switching
        return cost

    def _clock(self, due: Mask) -> clock.Clock:
        return clock.wear_clock(self.model, due, self.terms.discount_rate)

    def _carried_back(self, chain: clock.Clock, edges: Array, last: Array) -> Array:
        """The figures at each edge, from those at the last."""
        ahead = np.tile(last[chain.working], (edges.size, 1, 1))
        if chain.working.any():
            moves, gained = clock.panels(chain, self.model.capacity, edges)
            for panel in reversed(range(len(moves))):
                ahead[panel] = gained[panel] + moves[panel] @ ahead[panel + 1]
        return chain.on_the_way + chain.arrival @ ahead

    def at_any_wear(self, edges: Array) -> tuple[Array, Array]:
        """Goes down the edges, and zooms in on each panel in which a mode's decision changes."""
        due, top = self.model.wear_rates > 0, edges[-1]
        chain, zooms = self._clock(due), _ZOOMS_PER_MODE * due.size
        figures, wear = chain.on_the_way, np.full(due.size, np.inf)
        far_limits = self._limits_beyond(top, figures)
        while edges.size > 1:
            checkpoint()
            first = max(edges.size - 1 - _PANELS_AT_ONCE, 0)
            block = edges[first:]
            ahead = self._carried_back(chain, block, figures)
            excess = self._excess(ahead[:-1])
            kept = due & (self._cost_of_delay(block[:-1], ahead[:-1]) < 0)
            stopped = chain.working & (excess > _ROUNDING * ahead[:-1] @ np.abs(self._prices))
            changes = np.flatnonzero((kept | stopped).any(axis=1) & (block[:-1] > 0))
            if not changes.size:
                edges, figures = edges[: first + 1], ahead[0]
                continue
            at = changes[-1]
            low, high = block[at : at + 2]
            edges, figures = edges[: first + at + 2], ahead[at + 1]
            if zooms and high - low > _RESOLUTION * high:
                edges = np.append(edges[:-2], np.linspace(low, high, _PANELS_AT_ONCE + 1))
                zooms -= 1
                continue
            if kept[at].any():
                due, wear = due & ~kept[at], np.where(kept[at], high, wear)
            else:
                # The others may be dear only because they lead to the dearest.
                due[np.where(stopped[at], excess[at], -np.inf).argmax()] = True
                edges, figures = edges[:-1], ahead[at]
            chain = self._clock(due)
        return np.where(due, 0.0, np.where(wear < top, wear, far_limits)), figures

    def _limits_beyond(self, top: float, figures: Array) -> Array:
        """Past the wear that any unit reaches, each mode's limit as if the others were due."""
        wear = np.geomspace(top, max(top, limits.LARGEST), 2000)
        costs = self._cost_of_delay(wear, figures)
        found = np.full(costs.shape[1], np.inf)
        for mode, at in enumerate((costs > 0).argmax(axis=0)):
            if at:
                close = np.linspace(wear[at - 1], wear[at], 2000)
                found[mode] = close[(self._cost_of_delay(close, figures)[:, mode] > 0).argmax()]
        return found

    def before_steps(self, edges: Array) -> tuple[Array, Array]:
        """A discrete capacity has no risk between its values, so units stop only at edges."""
        chain = self._clock(np.zeros(len(self.model.names), dtype=bool))
        moves, gained = clock.panels(chain, self.model.capacity, edges)
        ahead, modes = np.tile(clock.REPLACED, (gained.shape[1], 1)), np.flatnonzero(chain.working)
        wear = np.full(chain.working.size, np.inf)
        for panel in reversed(range(len(moves))):
            ahead = gained[panel] + moves[panel] @ ahead
            if panel:
                stops = self._excess(ahead) > 0
                ahead[stops], wear[modes[stops]] = clock.REPLACED, edges[panel]
        return wear, chain.on_the_way + chain.arrival @ ahead
