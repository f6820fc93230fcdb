"""The jump degradation model."""

from dataclasses import dataclass

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array


@dataclass(frozen=True)
class JumpDegradation:
    interarrival: Distribution
    jump_size: Distribution
    failure_age: Distribution | None = None
    failure_level: Distribution | None = None
    alarm_age: Distribution | None = None
    first_interarrival: Distribution | None = None

    def __post_init__(self) -> None:
        if not (self.failure_age or self.failure_level or self.alarm_age):
            raise InvalidInputError(
                "", "has no way to end a life. Give failure_age, failure_level or alarm_age."
            )


def survival(law: Distribution | None, at: Array) -> Array:
    """Of a cause that the model may lack."""
    return np.ones(at.shape) if law is None else law.survival(at)
