"""The result of fitting Wiener degradation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline.results.base import optional
from wearline.results.estimates import HypothesisTest
from wearline.results.fit import Fit


class WienerUnits(NamedTuple):
    """Each unit's estimates from its own readings. `volatility` is 0 with only one increment."""

    unit: NDArray[np.int64]
    increments: NDArray[np.int64]
    drift: NDArray[np.float64]
    volatility: NDArray[np.float64]


class WienerFit(Fit):
    """A fitted Wiener degradation model, and how far to trust it."""

    _shown = ("drift", "volatility", "prior", "log_likelihood")

    @property
    def drift(self) -> float:
        """The mean change per unit of time, over all units."""
        return self.model.wiener_degradation.drift

    @property
    def volatility(self) -> float:
        """The standard deviation of the change over one unit of time, over all units."""
        return self.model.wiener_degradation.volatility

    @property
    def prior(self) -> str | None:
        """What differs between units: "drift", "variance", "drift_and_variance", or None."""
        return self.model.wiener_degradation.prior.WhichOneof("unknown")

    @property
    def marginal_log_likelihood(self) -> float | None:
        """The log-likelihood with units drawn from the prior. None without one."""
        return optional(self.message.wiener_degradation, "marginal_log_likelihood")

    @property
    def increments(self) -> int:
        """The number of changes between consecutive readings."""
        return self.message.wiener_degradation.increments

    @property
    def units(self) -> WienerUnits:
        """A row for each unit that has an increment, by rising unit number."""
        table = self.message.wiener_degradation.units
        return WienerUnits(*(np.array(getattr(table, name)) for name in WienerUnits._fields))

    @property
    def tests(self) -> dict[str, HypothesisTest]:
        """Whether units differ, and whether their increments look like the model's."""
        return {each.name: HypothesisTest(each) for each in self.message.wiener_degradation.tests}
