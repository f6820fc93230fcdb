"""A fitted law, and what the curvature of its likelihood says about its parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.distributions.uncertainty import Uncertainty
from wearline_service.lifetimes.fitting.families import FAMILIES, Family, parameter_names
from wearline_service.lifetimes.fitting.surface import Surface
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property

# A standard error this large, in a logarithm or in oldest ages, means a level likelihood.
_LEVEL = 100.0


@dataclass(frozen=True)
class Curvature:
    """The likelihood around its maximum, in the family's coordinates."""

    unit: float
    information: Array
    interior: tuple[int, ...]
    """The coordinates that are neither fixed nor at the end of their range."""
    surface: Callable[[], Surface]


@dataclass(frozen=True)
class FittedLaw:
    """One family's estimate, with its likelihood and the uncertainty of its parameters."""

    family: str
    life: Distribution
    log_likelihood: float
    estimated_parameters: int
    curvature: Curvature | None = None
    composed: Family | None = None
    """Set if the law is built from `family`: with a threshold, say."""

    @property
    def form(self) -> Family:
        return self.composed or FAMILIES[self.family]

    @cached_property
    def values(self) -> dict[str, float]:
        """Every parameter by name."""
        if self.composed:
            return dict(self.composed.values(self.life))
        return {name: getattr(self.life, name) for name in parameter_names(self.family)}

    def path(self, name: str) -> str:
        """Where a parameter is in the law's message."""
        paths = self.composed and self.composed.paths
        return paths[name] if paths else f"{self.family}.{name}"

    @cached_property
    def spread(self) -> tuple[tuple[int, ...], Array]:
        """The coordinates that the data determine, and their covariance given the others."""
        kept = list(self.curvature.interior) if self.curvature else []
        while kept and self.curvature:
            information = self.curvature.information
            if len(kept) < len(information):
                information = information[kept][:, kept]
            curvatures, axes = np.linalg.eigh(information)
            if curvatures[0] > max(_LEVEL**-2, 1e-15 * curvatures[-1]):
                return tuple(kept), (axes / curvatures) @ axes.T
            del kept[int(np.abs(axes[:, 0]).argmax())]
        return (), np.empty((0, 0))

    @property
    def uncertain(self) -> tuple[str, ...]:
        """The names of the parameters in `covariance`."""
        return tuple(self.form.parameters[index].name for index in self.spread[0])

    @cached_property
    def covariance(self) -> Array:
        """In the parameters' own units."""
        indices, covariance = self.spread
        if self.curvature is None:
            return covariance
        parameters, unit = self.form.parameters, self.curvature.unit
        slopes = np.array(
            [parameters[i].slope(self.values[parameters[i].name], unit) for i in indices]
        )
        natural: Array = covariance * np.outer(slopes, slopes)
        return natural

    @property
    def uncertainty(self) -> Uncertainty | None:
        if not (names := self.uncertain):
            return None
        values = np.array([self.values[name] for name in names])

        def law_at(others: Array) -> Distribution:
            return self.form.law(**self.values | dict(zip(names, others.tolist(), strict=True)))

        return Uncertainty(values, self.covariance, np.zeros(values.size, dtype=bool), law_at)

    @property
    def aic(self) -> float:
        return 2 * (self.estimated_parameters - self.log_likelihood)

    def aicc(self, units: float) -> float:
        size = self.estimated_parameters
        spare = units - size - 1
        return self.aic + 2 * size * (size + 1) / spare if spare > 0 else math.inf
