"""The Wiener degradation model."""

import math
from dataclasses import dataclass

import numpy as np

from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.policies.cycle import Figure
from wearline_service.wiener.beliefs import Belief, Knowledge, knowledge_of, row_of


@dataclass(frozen=True)
class WienerDegradation:
    drift: float
    volatility: float
    failure_level: float
    initial_level: float = 0.0
    prior: Belief | None = None
    fails_only_at_inspection: bool = False
    log_scale: bool = False

    def __post_init__(self) -> None:
        checks.finite("drift", self.drift)
        checks.positive("volatility", self.volatility)
        self.check_level("failure_level", self.failure_level)
        self.check_level("initial_level", self.initial_level)
        if self.gap(self.initial_level) < limits.SMALLEST:
            raise InvalidInputError(
                "failure_level",
                f"is {self.failure_level:g}, the same as initial_level, so a new unit has "
                "already failed. Give the level at which a unit fails.",
            )

    def check_level(self, place: str, level: float) -> float:
        if checks.finite(place, level) <= 0 and self.log_scale:
            raise InvalidInputError(
                place, f"is {level:g}, which has no logarithm. With log_scale, give levels above 0."
            )
        return level

    @property
    def direction(self) -> float:
        """1 if the signal rises towards failure, and -1 if it falls."""
        return 1.0 if self.failure_level > self.initial_level else -1.0

    def gap(self, level: float) -> float:
        """The distance left to failure, on the model's scale; 0 or less once it has failed."""
        return float(self.gaps(level))

    def gaps(self, levels: Figure) -> Figure:
        if self.log_scale:
            gaps: Figure = self.direction * (math.log(self.failure_level) - np.log(levels))
            return gaps
        return self.direction * (self.failure_level - levels)

    def levels_at(self, gaps: Array) -> Array:
        if self.log_scale:
            return self.failure_level * np.exp(-self.direction * gaps)
        return self.failure_level - self.direction * gaps

    def knowledge(self, belief: Belief | None) -> Knowledge:
        """With no belief, the drift and the volatility are exactly the model's."""
        return knowledge_of(np.array(row_of(belief)), *self.certain)

    @property
    def certain(self) -> tuple[float, float, float]:
        """The direction, and the drift and variance that hold where a belief says nothing."""
        return self.direction, float(self.drift), float(self.volatility) ** 2
