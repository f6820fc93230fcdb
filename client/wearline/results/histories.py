"""The result of fitting proportional hazards."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.messages import enum_word
from wearline.results.base import View, part
from wearline.results.estimates import HypothesisTest, Interval, interval
from wearline.results.fit import Fit


class HazardResiduals(NamedTuple):
    """Each history's `residual`, and the points of its plots. They scatter around 1."""

    unit: NDArray[np.int64]
    residual: NDArray[np.float64]
    expected: NDArray[np.float64]
    stabilized_residual: NDArray[np.float64]
    stabilized_expected: NDArray[np.float64]


class HazardStratum(NamedTuple):
    """The hazard seen up to each `age`, while a covariate or the risk score lay in `values`."""

    values: Interval | None
    age: NDArray[np.float64]
    cumulative_hazard: NDArray[np.float64]
    average_hazard: NDArray[np.float64]


class HazardsDiagnostics(View[v1.HazardsDiagnostics]):
    """How well proportional hazards describe the histories."""

    _shown = ("tests",)

    @property
    def residuals(self) -> HazardResiduals:
        """A row for each history, by rising unit number."""
        columns = (getattr(self.message.residuals, name) for name in HazardResiduals._fields)
        return HazardResiduals(*map(np.array, columns))

    @property
    def strata(self) -> tuple[HazardStratum, ...]:
        """From the lowest values up."""
        return tuple(
            HazardStratum(
                interval(each, "values"),
                *map(np.array, (each.age, each.cumulative_hazard, each.average_hazard)),
            )
            for each in self.message.strata
        )

    @property
    def tests(self) -> dict[str, HypothesisTest]:
        """Those of "z", "kolmogorov_smirnov" and "proportionality" that the data allows."""
        return {each.name: HypothesisTest(each) for each in self.message.tests}

    @property
    def proportionality_tests(self) -> dict[str, HypothesisTest]:
        """For each covariate, the test that its effect does not change with age."""
        return {each.name: HypothesisTest(each) for each in self.message.proportionality_tests}


class HazardsFit(Fit):
    """A fitted proportional hazards model, and how far to trust it."""

    @property
    def histories(self) -> int:
        """The number of histories."""
        return self.message.proportional_hazards.histories

    @property
    def failures(self) -> int:
        """The number that ended in failure."""
        return self.message.proportional_hazards.failures

    @property
    def coefficients(self) -> dict[str, float]:
        """The rise in the logarithm of the hazard for each unit of each reading."""
        return {each.name: each.coefficient for each in self.model.proportional_hazards.covariates}

    @property
    def wald_tests(self) -> dict[str, HypothesisTest]:
        """For each covariate, the test of no effect."""
        return {
            each.name: HypothesisTest(each) for each in self.message.proportional_hazards.wald_tests
        }

    @property
    def likelihood_ratio_test(self) -> HypothesisTest | None:
        """All covariates together against age alone. None without covariates."""
        return part(HypothesisTest, self.message.proportional_hazards, "likelihood_ratio_test")

    @property
    def dropped(self) -> dict[str, str]:
        """Why each covariate was left out: "constant", "dependent" or "not_significant"."""
        dropped = self.message.proportional_hazards.dropped
        return {each.name: enum_word(v1.DropReason, each.reason) for each in dropped}

    @property
    def process(self) -> v1.ProcessReport | None:
        """What the chain of the readings rests on. None if the model has no chain."""
        report = self.message.proportional_hazards
        return report.process if report.HasField("process") else None

    @property
    def diagnostics(self) -> HazardsDiagnostics | None:
        """None unless they were asked for."""
        return part(HazardsDiagnostics, self.message.proportional_hazards, "diagnostics")
