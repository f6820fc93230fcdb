"""The result of fitting Wiener degradation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline.present import describe
from wearline.present.text import number, paragraphs
from wearline.views import fields
from wearline.views.estimates import HypothesisTest, parameter_table, tests_table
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
    _part = "wiener_degradation"

    marginal_log_likelihood = fields.optional(
        float, "The log-likelihood with units drawn from the prior. None without one."
    )
    increments = fields.count("The number of changes between consecutive readings.")
    units = fields.value(
        fields.arrays(WienerUnits),
        "A row for each unit that has an increment, by rising unit number.",
    )
    tests = fields.by_name(
        HypothesisTest, "Whether units differ, and whether their increments look like the model's."
    )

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
