"""A machine whose modes of use consume wear at different rates."""

from dataclasses import dataclass

from wearline_service.distributions.base import Distribution
from wearline_service.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class UsageWear:
    """The mode is a Markov chain in time. The unit fails when its wear reaches its capacity."""

    names: tuple[str, ...]
    wear_rates: Array
    rates: Array
    """The chain's generator: a square table whose rows sum to 0."""
    initial: Array
    capacity: Distribution
