"""Lifetime fits: the law, its rivals and its diagnostics."""

from collections.abc import Sequence

import numpy as np

import wearline
from wearline.present.base import describe, in_words
from wearline.present.fits import headline, parameter_table
from wearline.present.text import number, paragraphs, plain, table

_CURVE_ROWS = 10
_CLOSE_AICC = 2
_SIGNIFICANCE = 0.05


@describe.register
def _fit(fit: wearline.LifetimeFit) -> list[str]:
    if fit.causes:
        parts = [[headline("competing causes", fit)]]
        for name, cause in fit.causes.items():
            title = f"{plain(name)}: {in_words(cause.family)}, from {cause.failures:,} failures"
            parts += [[title], parameter_table(cause.parameters), *ranking_tables(cause.ranking)]
    else:
        title = headline(fit.family or "lifetime", fit)
        parts = [[title], parameter_table(fit.parameters), *ranking_tables(fit.ranking)]
    if fit.diagnostics is not None:
        parts += _diagnostics(fit.diagnostics)
    elif fit.family == "weibull":
        parts.append([_ageing(fit.parameters["shape"])])
    return paragraphs(parts)


def _ageing(shape: wearline.Estimate) -> str:
    if shape.lower is None or shape.upper is None:
        return "The shape has no bounds, so this fit is no evidence for or against wear-out."
    if shape.lower > 1:
        return "These units wear out: the risk of failure rises with age."
    if shape.upper < 1:
        return "These units fail early: the risk falls with age, so replacing by age cannot help."
    return "The shape's bounds include 1, so the data does not settle whether these units wear out."


def ranking_tables(ranking: Sequence[wearline.Candidate]) -> list[list[str]]:
    if len(ranking) < 2:
        return []
    fitted = [each for each in ranking if each.error is None]
    rows = [
        [
            each.family,
            str(each.estimated_parameters),
            *map(_score, (each.log_likelihood, each.aicc)),
        ]
        for each in fitted
    ]
    best, *others = fitted
    close = [
        each.family
        for each in others
        if each.aicc is not None and best.aicc is not None and each.aicc - best.aicc < _CLOSE_AICC
    ]
    notes = [f"The data fits these about as well: {', '.join(close)}."] if close else []
    return [table(["family", "parameters", "log-likelihood", "AICc"], rows), notes]


def _score(value: float | None) -> str:
    return "-" if value is None else f"{value:,.2f}"


def _diagnostics(checks: wearline.Diagnostics) -> list[list[str]]:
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
    if shown := [_curve(name, curve) for name, curve in curves.items() if curve and curve.age.size]:
        parts += [[f"Up to {_CURVE_ROWS} points of each curve. The JSON has them all."], *shown]
    return parts


def _curve(name: str, curve: wearline.AgeCurve) -> list[str]:
    header = ("age", name, "lower bound", "upper bound")
    columns = {title: each for title, each in zip(header, curve, strict=True) if each is not None}
    kept = np.unique(np.linspace(0, curve.age.size - 1, _CURVE_ROWS).round().astype(int)).tolist()
    return table(list(columns), [[number(each[row]) for each in columns.values()] for row in kept])
