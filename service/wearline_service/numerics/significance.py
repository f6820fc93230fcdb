"""The result of a hypothesis test."""

from dataclasses import dataclass

import scipy  # Loads `scipy.special`, which is slow, on first use.


@dataclass(frozen=True)
class Significance:
    name: str
    statistic: float
    p_value: float
    degrees_of_freedom: int | None = None


def chi_squared(name: str, statistic: float, degrees: int) -> Significance:
    """The test of a statistic with that law. One that rounding made negative counts as 0."""
    statistic = max(statistic, 0.0)
    return Significance(name, statistic, float(scipy.special.chdtrc(degrees, statistic)), degrees)
