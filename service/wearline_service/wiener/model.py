"""The Wiener degradation model."""

from dataclasses import dataclass

from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.wiener.beliefs import DriftBelief


@dataclass(frozen=True)
class WienerDegradation:
    drift: float
    volatility: float
    failure_level: float
    initial_level: float = 0.0
    prior: DriftBelief | None = None

    def __post_init__(self) -> None:
        checks.finite("drift", self.drift)
        checks.positive("volatility", self.volatility)
        checks.finite("failure_level", self.failure_level)
        checks.finite("initial_level", self.initial_level)
        if self.failure_level == self.initial_level:
            raise InvalidInputError(
                "failure_level",
                f"is {self.failure_level:g}, the same as initial_level, so a new unit has "
                "already failed. Give the level at which a unit fails.",
            )

    @property
    def direction(self) -> float:
        """1 if the signal rises towards failure, and -1 if it falls."""
        return 1.0 if self.failure_level > self.initial_level else -1.0

    def gap(self, level: float) -> float:
        """The distance left to failure; 0 or less once the unit has failed."""
        return self.direction * (self.failure_level - level)
