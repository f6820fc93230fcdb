"""A model made ready to price any rule, at any inspection interval."""

from dataclasses import replace

import numpy as np

from wearline_service.errors import InvalidInputError
from wearline_service.hazards.control import kernels
from wearline_service.hazards.control.rules import needs_inspections, stops_at
from wearline_service.hazards.life import ChainLife
from wearline_service.hazards.model import ProportionalHazards
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.policies.cycle import Cycle
from wearline_service.policies.optimum import Priced
from wearline_service.policies.rules import Rule
from wearline_service.policies.terms import Terms

_CELLS_AT_ONCE = 20_000


def steps_between_inspections(
    model: ProportionalHazards, interval: float | None, field: str
) -> int:
    """The interval in steps of the chain. It is refused unless that is a whole number."""
    step = model.process.interval
    steps = 1.0 if interval is None else interval / step
    if not 0.5 < steps < 1e9 or abs(steps - round(steps)) > 1e-6 * steps:
        raise InvalidInputError(
            field,
            f"is {interval:g}, but readings move in steps of {step:g}. Give a multiple of that, "
            "or fit the process with a shorter interval.",
        )
    return round(steps)


class Pricer:
    """Readings move at every step of the chain, and are seen at every `every`-th."""

    def __init__(self, model: ProportionalHazards, terms: Terms) -> None:
        self.model, self.terms = model, terms
        self.life = ChainLife(model)
        self._chains: dict[float, kernels.Chain] = {}

    def chain(self, discount_rate: float) -> kernels.Chain:
        """The chain's steps at a discount rate, computed once."""
        if discount_rate not in self._chains:
            regression = self.model.regression
            process = self.model.process
            ages = self.life.step_ages
            chain = kernels.Chain(
                regression.shape,
                regression.scale,
                discount_rate,
                np.append(ages, np.inf),
                process.scores,
                process.transitions,
                process.periods_at(ages),
                np.empty((ages.size, 3, process.scores.size)),
            )
            for steps in chunks(ages.size, _CELLS_AT_ONCE // process.scores.size):
                kernels.fill_cells(chain, steps.start, steps.stop)
            self._chains[discount_rate] = chain
        return self._chains[discount_rate]

    def stops(self, rule: Rule, every: int) -> Array:
        """The age at which each state is due, for each inspection."""
        checkpoint()
        interval = every * self.model.process.interval
        return stops_at(rule, self.model, interval, self.life.step_ages[::every])

    def cycle(self, stops: Array, every: int, discount_rate: float) -> Cycle[float]:
        """The expected cycle of a new unit that is replaced at `stops`."""
        checkpoint()
        chain = self.chain(discount_rate)
        return Cycle(*kernels.cycle_of(chain, self.model.process.initial, every, stops).tolist())

    def rate(self, rule: Rule, every: int) -> float:
        """The figure to minimise, as a rate."""
        return self.terms.prices.rate(
            self.cycle(self.stops(rule, every), every, self.terms.discount_rate)
        )

    def priced(self, rule: Rule, every: int) -> Priced:
        """The rule with its exact performance."""
        stops = self.stops(rule, every)

        def cycle_at(discount_rate: float) -> Cycle[float]:
            cycle = self.cycle(stops, every, discount_rate)
            return cycle if needs_inspections(rule) else replace(cycle, inspections=0.0)

        return Priced(rule, self.terms.performance(cycle_at))

    def notices(self) -> list[Notice]:
        """A warning if the limit on steps cut the chain short."""
        if self.life.left_at_horizon < 1e-6:
            return []
        message = (
            f"{self.life.left_at_horizon:.2%} of units outlast {self.life.step_ages.size - 1:,} "
            "steps of the process, and their readings were then held. Give it a longer interval."
        )
        return [Notice(Concern.COARSE_GRID, message)]
