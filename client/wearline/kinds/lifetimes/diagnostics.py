"""Checks of a lifetime fit against its data."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.messages import enum_word
from wearline.present.text import number, plain, table
from wearline.views.base import View, part
from wearline.views.estimates import HypothesisTest

_CURVE_ROWS = 10
_SIGNIFICANCE = 0.05


class AgeCurve(NamedTuple):
    """A `value` at each `age`, with pointwise confidence bounds if the estimator has them."""

    age: NDArray[np.float64]
    value: NDArray[np.float64]
    lower: NDArray[np.float64] | None
    upper: NDArray[np.float64] | None


class ProbabilityPlot(NamedTuple):
    """The two probabilities give a P-P plot, and the two ages a Q-Q plot."""

    age: NDArray[np.float64]
    observed_probability: NDArray[np.float64]
    fitted_probability: NDArray[np.float64]
    fitted_age: NDArray[np.float64]


def _curve(curve: v1.AgeCurve | v1.SurvivalCurve) -> AgeCurve:
    values = curve.value if isinstance(curve, v1.AgeCurve) else curve.survival
    lower, upper = (np.array(bound) if bound else None for bound in (curve.lower, curve.upper))
    return AgeCurve(np.array(curve.age), np.array(values), lower, upper)


class FitComparison(View[v1.FitComparison]):
    """One fitted family against the estimate that assumes none."""

    _shown = ("mean_squared_error",)

    @property
    def mean_squared_error(self) -> float:
        """The mean squared gap between the two survival curves, at the failures."""
        return self.message.mean_squared_error

    @property
    def probability_plot(self) -> ProbabilityPlot:
        """Points that lie on the diagonal if the family fits."""
        return ProbabilityPlot(
            *(
                np.array(getattr(self.message.probability_plot, name))
                for name in ProbabilityPlot._fields
            )
        )


class SampleShape(View[v1.SampleShape]):
    """How the ages at failure differ from a normal sample."""

    _shown = ("skewness", "excess_kurtosis")

    @property
    def skewness(self) -> float:
        """0 for a normal law."""
        return self.message.skewness

    @property
    def excess_kurtosis(self) -> float:
        """0 for a normal law."""
        return self.message.excess_kurtosis

    @property
    def shapiro_wilk(self) -> HypothesisTest | None:
        """The test of normality. None above 5,000 units."""
        return part(HypothesisTest, self.message, "shapiro_wilk")


class AgeingVerdict(View[v1.AgeingVerdict]):
    """Whether the hazard changes with age."""

    _shown = ("trend",)

    @property
    def trend(self) -> str:
        """One of "wear_out", "early_failures", "bathtub" and "not_shown"."""
        return enum_word(v1.HazardTrend, self.message.trend)

    @property
    def summary(self) -> str:
        """The verdict and its meaning for maintenance, for people."""
        return self.message.summary

    @property
    def test(self) -> HypothesisTest | None:
        """The test of a constant hazard, if the data allows one."""
        return part(HypothesisTest, self.message, "test")


class Diagnostics(View[v1.Diagnostics]):
    """How well the fits describe the data. A part that the data cannot give is None or empty."""

    _shown = ("ageing", "goodness_of_fit")

    @property
    def ageing(self) -> AgeingVerdict | None:
        """Whether the data shows wear-out."""
        return part(AgeingVerdict, self.message, "ageing")

    @property
    def survival(self) -> AgeCurve | None:
        """Survival with no family assumed."""
        return part(_curve, self.message, "survival")

    @property
    def survival_estimator(self) -> str | None:
        """How that was estimated: "kaplan_meier" or "turnbull"."""
        return (
            enum_word(v1.SurvivalEstimator, self.message.survival.estimator)
            if self.message.HasField("survival")
            else None
        )

    @property
    def cumulative_hazard(self) -> AgeCurve | None:
        """The Nelson-Aalen estimate."""
        return part(_curve, self.message, "cumulative_hazard")

    @property
    def hazard(self) -> AgeCurve | None:
        """The smoothed hazard, per unit of time."""
        return part(_curve, self.message, "hazard")

    @property
    def fits(self) -> dict[str, FitComparison]:
        """Each family against `survival`, the best ranked first."""
        return {each.family: FitComparison(each) for each in self.message.fits}

    @property
    def goodness_of_fit(self) -> dict[str, HypothesisTest]:
        """Bootstrap tests of the best fit by name, as in "anderson_darling"."""
        return {each.name: HypothesisTest(each) for each in self.message.goodness_of_fit}

    @property
    def replicates(self) -> int:
        """The number of replicates behind those tests."""
        return self.message.replicates

    @property
    def sample_shape(self) -> SampleShape | None:
        """None unless every unit was followed from new to failure."""
        return part(SampleShape, self.message, "sample_shape")


def diagnostics_paragraphs(checks: Diagnostics) -> list[list[str]]:
    parts = []
    if checks.ageing is not None:
        parts.append([plain(checks.ageing.summary)])
    tests = dict(checks.goodness_of_fit)
    if tests:
        against = sum(test.p_value < _SIGNIFICANCE for test in tests.values())
        verdict = f"{against} of {len(tests)} tests reject" if against else "No test rejects"
        parts.append([f"{verdict} the fit at the 5% level ({checks.replicates:,} replicates)."])
    if (shape := checks.sample_shape) is not None and shape.shapiro_wilk is not None:
        tests["shapiro_wilk (normality)"] = shape.shapiro_wilk
    if tests:
        rows = [
            [name, number(each.statistic), number(each.p_value)] for name, each in tests.items()
        ]
        parts.append(table(["test", "statistic", "p-value"], rows))
    if shape is not None:
        skewness, kurtosis = number(shape.skewness), number(shape.excess_kurtosis)
        parts.append([f"The ages have skewness {skewness} and excess kurtosis {kurtosis}."])
    if checks.fits:
        rows = [[name, number(each.mean_squared_error)] for name, each in checks.fits.items()]
        parts.append(table(["family", "mean squared error of survival"], rows))
    curves = {
        f"survival ({checks.survival_estimator})": checks.survival,
        "cumulative hazard": checks.cumulative_hazard,
        "smoothed hazard": checks.hazard,
    }
    if shown := [
        _curve_table(name, curve) for name, curve in curves.items() if curve and curve.age.size
    ]:
        parts += [[f"Up to {_CURVE_ROWS} points of each curve. The JSON has them all."], *shown]
    return parts


def _curve_table(name: str, curve: AgeCurve) -> list[str]:
    header = ("age", name, "lower bound", "upper bound")
    columns = {title: each for title, each in zip(header, curve, strict=True) if each is not None}
    kept = np.unique(np.linspace(0, curve.age.size - 1, _CURVE_ROWS).round().astype(int)).tolist()
    return table(list(columns), [[number(each[row]) for each in columns.values()] for row in kept])
