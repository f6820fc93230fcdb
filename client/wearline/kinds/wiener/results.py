"""The result of fitting Wiener degradation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline.present import describe
from wearline.present.text import number, paragraphs
from wearline.views.base import optional
from wearline.views.estimates import (
    HypothesisTest,
    parameter_table,
    tests_table,
)
from wearline.views.fit import Fit, headline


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


@describe.register
def _fit(fit: WienerFit) -> list[str]:
    model, drifts = fit.model.wiener_degradation, fit.units.drift
    scale = ", on the log scale" if model.log_scale else ""
    summary = [
        headline("Wiener degradation", fit),
        f"From {fit.increments:,} increments of {len(drifts):,} units{scale}. A unit starts at "
        f"{number(model.initial_level)} and fails at {number(model.failure_level)}.",
    ]
    if len(drifts) > 1:
        summary.append(f"Their own drifts run from {number(min(drifts))} to {number(max(drifts))}.")
    if fit.prior is not None:
        summary.append(
            f"Each unit's {fit.prior.replace('_', ' ')} will be learnt from its readings."
        )
    estimates = {name.replace(f".{fit.prior}.", " "): each for name, each in fit.parameters.items()}
    tests = {name.replace("_", " "): each for name, each in fit.tests.items()}
    return paragraphs([summary, parameter_table(estimates), tests_table("test", tests)])
