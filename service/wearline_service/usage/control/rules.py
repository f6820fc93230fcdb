"""The rule that reads a unit's wear and mode."""

from dataclasses import dataclass

import numpy as np

from wearline_service import checks, limits
from wearline_service.numerics.arrays import Array
from wearline_service.policies.rules import AgeLimit, Rule


@dataclass(frozen=True)
class WearLimits(Rule):
    wear: tuple[float, ...]

    def __post_init__(self) -> None:
        for mode, limit in enumerate(self.wear):
            checks.positive(f"wear[{mode}]", limit)


def limits_of(rule: Rule, modes: int) -> tuple[Array, float]:
    """Any rule as a wear limit for each mode and an age limit. Infinity means never."""
    wear = np.array(rule.wear) if isinstance(rule, WearLimits) else np.full(modes, np.inf)
    age = rule.age if isinstance(rule, AgeLimit) else np.inf
    return np.where(wear < limits.LARGEST, wear, np.inf), age
