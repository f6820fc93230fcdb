"""The diagnostics of a lifetime fit, as messages."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from wearline import v1
from wearline_service import checks, limits
from wearline_service.distributions.base import Distribution
from wearline_service.errors import Within
from wearline_service.lifetimes import empirical
from wearline_service.lifetimes.diagnostics import describe
from wearline_service.lifetimes.diagnostics.ageing import judge_ageing
from wearline_service.lifetimes.diagnostics.goodness import Goodness, goodness_of_fit
from wearline_service.lifetimes.diagnostics.results import NotComputableError
from wearline_service.lifetimes.records import Records
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import thinned
from wearline_service.rpc.answers import significance_message

_DEFAULT_POINTS = 200


def diagnose(
    request: v1.DiagnosticsOptions,
    records: Records,
    fits: Sequence[tuple[str, Distribution]],
    fixed: Mapping[str, float] | None,
    confidence: float,
    seed: int,
) -> tuple[v1.Diagnostics, list[Notice]]:
    """`fits` has each family's name and law, best first.

    `fixed` is None if the fit was not a plain family's by likelihood, which the tests repeat.
    """
    points = request.curve_points if request.HasField("curve_points") else _DEFAULT_POINTS
    checks.between("diagnostics.curve_points", points, 2, limits.CURVE_POINTS)
    checks.between("diagnostics.replicates", request.replicates, 0, limits.BOOTSTRAP_REPLICATES)
    replicates = request.replicates if request.HasField("replicates") else None
    family, life = fits[0] if fits else ("tabulated", None)
    step = None if life is None else life.step()
    answer = v1.Diagnostics()
    notices: list[Notice] = []
    if replicates != 0:
        with Within("diagnostics"), _if_computable("goodness_of_fit", notices):
            if life is None:
                raise NotComputableError("a tabulated law is the data's own curve")
            if fixed is None:
                raise NotComputableError("the tests are for a plain family, fitted by likelihood")
            goodness = goodness_of_fit(
                family, life, records, fixed=fixed, replicates=replicates, seed=seed
            )
            answer.goodness_of_fit.extend(map(significance_message, goodness.tests))
            answer.replicates = goodness.replicates
            notices += _mismatch(family, goodness, confidence)
    table = empirical.risk_table(records)
    with _if_computable("survival, and every curve and comparison built on it,", notices):
        if table.age.size == 0:
            raise NotComputableError("no unit failed")
        notices += _write_survival(answer.survival, records, table, confidence, points)
        for name, law in fits:
            with _if_computable(f"fits, for the {name} family,", notices):
                answer.fits.append(_comparison(name, describe.compare(law, records, table, points)))
        with _if_computable("cumulative_hazard, and with it hazard,", notices):
            if records.failed_earlier is not None:
                raise NotComputableError("it needs the exact age of every failure")
            cumulative = empirical.nelson_aalen(table, confidence)
            answer.cumulative_hazard.CopyFrom(_curve(cumulative, points))
            with _if_computable("hazard", notices):
                if step:
                    raise NotComputableError("counts have no hazard per unit of time to smooth")
                hazard = describe.smoothed_hazard(records, table, confidence, points)
                answer.hazard.CopyFrom(_curve(hazard, points))
    with _if_computable("sample_shape", notices):
        shape = answer.sample_shape
        shape.skewness, shape.excess_kurtosis = describe.skewness_and_kurtosis(records)
        with _if_computable("sample_shape.shapiro_wilk", notices):
            shape.shapiro_wilk.CopyFrom(significance_message(describe.shapiro_wilk(records)))
    ageing = judge_ageing(records, table, confidence, step)
    answer.ageing.trend = v1.HazardTrend.Value(f"HAZARD_TREND_{ageing.trend.name}")
    answer.ageing.summary = ageing.summary
    if ageing.test is not None:
        answer.ageing.test.CopyFrom(significance_message(ageing.test))
    return answer, notices


@contextmanager
def _if_computable(part: str, notices: list[Notice]) -> Iterator[None]:
    try:
        yield
    except NotComputableError as reason:
        notices.append(Notice(Concern.NOT_COMPUTED, f"diagnostics.{part} is absent: {reason}."))


def _mismatch(family: str, goodness: Goodness, confidence: float) -> list[Notice]:
    # One test decides, since the least of three p-values would warn too often.
    test = next(test for test in goodness.tests if test.name == "anderson_darling")
    if test.p_value > 1 - confidence:
        return []
    message = (
        f"The Anderson-Darling test speaks against the {family} family (p = {test.p_value:.2g}). "
        "Look at the probability plot, and try other families."
    )
    return [Notice(Concern.MODEL_MISMATCH, message)]


def _write_survival(
    message: v1.SurvivalCurve,
    records: Records,
    table: empirical.RiskTable,
    confidence: float,
    points: int,
) -> list[Notice]:
    rows, survival = thinned(table.age.size, points), table.survival
    message.age.extend(table.age[rows].tolist())
    message.survival.extend(survival[rows].tolist())
    notices = []
    if records.failed_earlier is None:
        message.estimator = v1.SurvivalEstimator.SURVIVAL_ESTIMATOR_KAPLAN_MEIER
        bands = empirical.kaplan_meier(table, confidence)
        message.lower.extend(bands.lower[rows].tolist())
        message.upper.extend(bands.upper[rows].tolist())
    else:
        message.estimator = v1.SurvivalEstimator.SURVIVAL_ESTIMATOR_TURNBULL
        text = "diagnostics.survival has no bounds: Turnbull's estimate has no simple variance."
        notices.append(Notice(Concern.NOT_COMPUTED, text))
    if not table.converged:
        text = "Turnbull's estimate reached its limit of rounds, so its steps are approximate."
        notices.append(Notice(Concern.COARSE_GRID, text))
    if records.entry_age is not None and (survival[:-1] < 1e-9).any():
        text = (
            f"Every unit in service at age {table.age[(survival < 1e-9).argmax()]:g} failed "
            "before others entered, so diagnostics.survival is 0 from there on and the mean "
            "squared errors mislead. Raise the earliest entry ages."
        )
        notices.append(Notice(Concern.SPARSE_DATA, text))
    return notices


def _curve(curve: empirical.Curve, points: int) -> v1.AgeCurve:
    rows = thinned(curve.age.size, points)
    return v1.AgeCurve(**{name: column[rows].tolist() for name, column in vars(curve).items()})


def _comparison(family: str, comparison: describe.Comparison) -> v1.FitComparison:
    if not math.isfinite(comparison.mean_squared_error):
        raise NotComputableError("no unit of that law lives to the first entry age")
    plot = v1.ProbabilityPlot(
        age=comparison.age.tolist(),
        observed_probability=comparison.observed_probability.tolist(),
        fitted_probability=comparison.fitted_probability.tolist(),
        fitted_age=comparison.fitted_age.tolist(),
    )
    return v1.FitComparison(
        family=family, mean_squared_error=comparison.mean_squared_error, probability_plot=plot
    )
