"""Checks of a lifetime fit against its data."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.messages import enum_word
from wearline.present.text import number, plain, table
from wearline.views import fields
from wearline.views.base import View
from wearline.views.estimates import SIGNIFICANCE, HypothesisTest, tests_table

_CURVE_ROWS = 10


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

    mean_squared_error = fields.value(
        float, "The mean squared gap between the two survival curves, at the failures."
    )
    probability_plot = fields.value(
        fields.arrays(ProbabilityPlot), "Points that lie on the diagonal if the family fits."
    )


class SampleShape(View[v1.SampleShape]):
    """How the ages at failure differ from a normal sample."""

    _shown = ("skewness", "excess_kurtosis")

    skewness = fields.value(float, "0 for a normal law.")
    excess_kurtosis = fields.value(float, "0 for a normal law.")
    shapiro_wilk = fields.optional(HypothesisTest, "The test of normality. None above 5,000 units.")


class AgeingVerdict(View[v1.AgeingVerdict]):
    """Whether the hazard changes with age."""

    _shown = ("trend",)

    trend = fields.word(
        v1.HazardTrend, 'One of "wear_out", "early_failures", "bathtub" and "not_shown".'
    )
    summary = fields.value(str, "The verdict and its meaning for maintenance, for people.")
    test = fields.optional(HypothesisTest, "The test of a constant hazard, if the data allows one.")


class Diagnostics(View[v1.Diagnostics]):
    """How well the fits describe the data. A part that the data cannot give is None or empty."""

    _shown = ("ageing", "goodness_of_fit")

    ageing = fields.optional(AgeingVerdict, "Whether the data shows wear-out.")
    survival = fields.optional(_curve, "Survival with no family assumed.")
    cumulative_hazard = fields.optional(_curve, "The Nelson-Aalen estimate.")
    hazard = fields.optional(_curve, "The smoothed hazard, per unit of time.")
    fits = fields.by_name(
        FitComparison, "Each family against `survival`, the best ranked first.", key="family"
    )
    goodness_of_fit = fields.by_name(
        HypothesisTest, 'Bootstrap tests of the best fit by name, as in "anderson_darling".'
    )
    replicates = fields.count("The number of replicates behind those tests.")
    sample_shape = fields.optional(
        SampleShape, "None unless every unit was followed from new to failure."
    )

    @property
    def survival_estimator(self) -> str | None:
        """How that was estimated: "kaplan_meier" or "turnbull"."""
        if not self.message.HasField("survival"):
            return None
        return enum_word(v1.SurvivalEstimator, self.message.survival.estimator)


def diagnostics_paragraphs(checks: Diagnostics) -> list[list[str]]:
    """The verdict, the tests and a few points of each curve."""
    parts = []
    if checks.ageing is not None:
        parts.append([plain(checks.ageing.summary)])
    tests = dict(checks.goodness_of_fit)
    if tests:
        against = sum(test.p_value < SIGNIFICANCE for test in tests.values())
        verdict = f"{against} of {len(tests)} tests reject" if against else "No test rejects"
        parts.append([f"{verdict} the fit at the 5% level ({checks.replicates:,} replicates)."])
    if (shape := checks.sample_shape) is not None and shape.shapiro_wilk is not None:
        tests["shapiro_wilk (normality)"] = shape.shapiro_wilk
    parts.append(tests_table("test", tests))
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
