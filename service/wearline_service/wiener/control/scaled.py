"""A Wiener model in units of one inspection and of a new unit's gap."""

import math

import numpy as np
from scipy import special

from wearline_service import limits
from wearline_service.distributions.first_passage import FirstPassage
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import chunks
from wearline_service.policies.inspection import next_inspection
from wearline_service.wiener.control import learning_kernels as kernels
from wearline_service.wiener.control.rules import LearningLimits, LevelLimit, level_at, limit_table
from wearline_service.wiener.control.walk import Walk
from wearline_service.wiener.model import WienerDegradation

_REPLACE_ALL = 1e30
_VARIANCES = 17
# Units that outlast this many typical lives are replaced: a slow few would make the mean infinite.
_LIVES_FOLLOWED = 10


def new_life(model: WienerDegradation) -> FirstPassage:
    prior = model.knowledge(model.prior)
    shape = prior.shape if prior.shape < math.inf else 0.0
    drift_sd = math.sqrt(prior.variance * prior.uncertainty)
    return FirstPassage(
        model.gap(model.initial_level), prior.drift, prior.volatility, drift_sd, shape
    )


def typical_life(model: WienerDegradation) -> float:
    """The median life of the units that fail."""
    life = new_life(model)
    typical = life.quantile(np.array([0.5 * (1 - life.never_fails())])).item()
    if not limits.SMALLEST < typical < limits.LARGEST:
        raise InvalidInputError(
            "problem.model",
            "has a signal that all but never reaches its failure level. Check the drift.",
        )
    return typical


def longest_life(model: WienerDegradation) -> float:
    last = new_life(model).quantile(np.array([1 - 1e-5])).item()
    return min(last, _LIVES_FOLLOWED * typical_life(model))


class Scaled:
    def __init__(self, model: WienerDegradation, interval: float) -> None:
        self.model, self.interval = model, interval
        self.gap = model.gap(model.initial_level)
        self._prior = prior = model.knowledge(model.prior)
        self.drift = prior.drift * interval / self.gap
        self.variance = prior.variance * interval / self.gap**2
        self.uncertainty, self.shape = prior.uncertainty * interval, prior.shape
        if not (1e-24 < self.variance < 1e12 and abs(self.drift) < 1e9 and self.uncertainty < 1e24):
            raise InvalidInputError(
                "problem.inspection_interval",
                f"is {interval:g}, out of all proportion to the signal's drift and noise. "
                "Check its unit.",
            )
        self.variances, self.prior_column = np.array([self.variance]), 0
        if self.shape < math.inf:
            high, low = np.log(self.shape / special.gammaincinv(self.shape, [2e-4, 1 - 1e-5]))
            spacing = max(high - low, 1e-3) / (_VARIANCES - 1)
            self.prior_column = min(max(math.ceil(-low / spacing), 1), _VARIANCES - 2)
            self.variances = self.variance * np.exp(
                spacing * (np.arange(_VARIANCES) - self.prior_column)
            )

    @cached_property
    def horizon(self) -> int:
        """The inspections for which a unit with a prior is followed."""
        return self._checked(longest_life(self.model))

    def _checked(self, age: float) -> int:
        if age > limits.LEARNING_INSPECTIONS * self.interval:
            raise InvalidInputError(
                "problem.inspection_interval",
                f"allows more than {limits.LEARNING_INSPECTIONS:,} inspections in a long life. "
                "With a prior, give an interval of at least "
                f"{1.001 * age / limits.LEARNING_INSPECTIONS:.4g}.",
            )
        return round(next_inspection(age, self.interval) / self.interval)

    def walk(self) -> Walk:
        """The unit of which the prior's estimates are true."""
        volatility = math.sqrt(self._prior.variance)
        fails_only = self.model.fails_only_at_inspection
        return Walk(self.gap, self._prior.drift, volatility, fails_only, self.interval)

    def volatility_of(self, variance: float) -> float:
        return self.gap * math.sqrt(variance / self.interval)

    def step_at(self, age: int) -> kernels.Step:
        inflation = 1 + self.uncertainty * age
        pull = self.uncertainty / inflation
        fails_between = not self.model.fails_only_at_inspection
        drift, shape = self.drift / inflation + pull, self.shape + age / 2
        return kernels.Step(
            drift, pull, pull, shape, 0.0, fails_between, kernels.SCORES, np.ones((2, 1))
        )

    def table_of(self, rule: LevelLimit | LearningLimits | None, *, endless: bool = False) -> Array:
        """The gap up to which the rule replaces, at each inspection and estimated variance.

        The last row goes on. With a prior it replaces every unit, unless the table is `endless`.
        """
        ends = isinstance(rule, LearningLimits) or (self.model.prior is not None and not endless)
        rows = (
            self._checked(rule.last_age)
            if isinstance(rule, LearningLimits)
            else self.horizon
            if ends
            else 1
        )
        table = np.zeros((rows, self.variances.size))
        if rule is not None:
            volatilities = [self.volatility_of(variance) for variance in self.variances]
            by_age = limit_table(rule)
            for row in chunks(rows, 1):
                age = float(row.stop * self.interval)
                levels = [level_at(by_age, age, each) for each in volatilities]
                table[row] = (self.model.gaps(np.array(levels)) / self.gap).clip(0, _REPLACE_ALL)
        if ends:
            table[-1] = _REPLACE_ALL
        return table
