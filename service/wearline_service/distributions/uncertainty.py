"""How well the parameters of a fitted law are known."""

from collections.abc import Callable
from dataclasses import dataclass

from wearline_service.distributions.base import Distribution
from wearline_service.numerics.arrays import Array, Mask


@dataclass(frozen=True)
class Uncertainty:
    """A fitted law's parameters, as roughly normal; the positive ones in their logarithms."""

    values: Array
    covariance: Array
    positive: Mask
    law_at: Callable[[Array], Distribution]
