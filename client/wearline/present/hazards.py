"""Proportional hazards fits: the coefficients, the chain of the readings and the diagnostics."""

from collections.abc import Mapping

import wearline
from wearline.present.base import describe
from wearline.present.fits import headline, parameter_table
from wearline.present.text import number, paragraphs, plain, table

_SIGNIFICANCE = 0.05


@describe.register
def _fit(fit: wearline.HazardsFit) -> list[str]:
    basis = f"From {fit.histories:,} histories, with {fit.failures:,} failures."
    effects = dict(fit.wald_tests)
    if fit.likelihood_ratio_test is not None:
        effects["all, against age alone"] = fit.likelihood_ratio_test
    dropped = [f"{name} ({why.replace('_', ' ')})" for name, why in fit.dropped.items()]
    names = {
        f"covariates[{at}].coefficient": f"effect of {name}"
        for at, name in enumerate(fit.coefficients)
    }
    parts = [
        [headline("proportional hazards", fit), basis],
        parameter_table({names.get(path, path): each for path, each in fit.parameters.items()}),
        tests_table("test of no effect", effects),
        [plain(f"Left out: {', '.join(dropped)}.")] if dropped else [],
        _process(fit),
    ]
    if (checks := fit.diagnostics) is not None:
        parts += [
            tests_table("test of the fit", checks.tests),
            tests_table("test of a steady effect", checks.proportionality_tests),
            ["The JSON has the residuals, and the hazard in each stratum."],
        ]
    return paragraphs(parts)


def tests_table(title: str, tests: Mapping[str, wearline.HypothesisTest]) -> list[str]:
    rows = [[name, number(each.statistic), number(each.p_value)] for name, each in tests.items()]
    return table([title, "statistic", "p-value"], rows) if rows else []


def _process(fit: wearline.HazardsFit) -> list[str]:
    if fit.process is None:
        return []
    chain = fit.model.proportional_hazards.process
    scales = " and ".join(each.covariate or "the risk score" for each in chain.bands)
    states = f"{len(chain.states):,} states of {plain(scales) or 'the risk score'}"
    lines = [f"The readings move among {states}, in steps of {number(chain.interval)}."]
    if fit.process.HasField("homogeneity_test"):
        p_value = number(fit.process.homogeneity_test.p_value)
        lines.append(f"The test that younger and older units move alike has p-value {p_value}.")
        if fit.process.homogeneity_test.p_value < _SIGNIFICANCE:
            lines.append(
                "They do not, so forecasts may be off. --period-start-ages allows for that."
            )
    return lines
