"""The result of fitting proportional hazards."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.messages import enum_word
from wearline.present import describe
from wearline.present.text import number, paragraphs, plain
from wearline.present.wording import (
    duration,
)
from wearline.views import fields
from wearline.views.base import View, part
from wearline.views.estimates import (
    SIGNIFICANCE,
    HypothesisTest,
    Interval,
    interval,
    parameter_table,
    tests_table,
)
from wearline.views.fit import Fit, headline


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

    residuals = fields.value(
        fields.arrays(HazardResiduals), "A row for each history, by rising unit number."
    )
    tests = fields.by_name(
        HypothesisTest,
        'Those of "z", "kolmogorov_smirnov" and "proportionality" that the data allows.',
    )
    proportionality_tests = fields.by_name(
        HypothesisTest, "For each covariate, the test that its effect does not change with age."
    )

    @property
    def strata(self) -> tuple[HazardStratum, ...]:
        """From the lowest values up."""
        return tuple(
            HazardStratum(
                part(interval, each, "values"),
                *map(np.array, (each.age, each.cumulative_hazard, each.average_hazard)),
            )
            for each in self.message.strata
        )


class HazardsFit(Fit):
    """A fitted proportional hazards model, and how far to trust it."""

    _part = "proportional_hazards"

    histories = fields.count("The number of histories.")
    failures = fields.count("The number that ended in failure.")
    wald_tests = fields.by_name(HypothesisTest, "For each covariate, the test of no effect.")
    likelihood_ratio_test = fields.optional(
        HypothesisTest, "All covariates together against age alone. None without covariates."
    )
    process = fields.optional(
        v1.ProcessReport, "What the chain of the readings rests on. None if the model has no chain."
    )
    diagnostics = fields.optional(HazardsDiagnostics, "None unless they were asked for.")

    @property
    def coefficients(self) -> dict[str, float]:
        """The rise in the logarithm of the hazard for each unit of each reading."""
        return {each.name: each.coefficient for each in self.model.proportional_hazards.covariates}

    @property
    def dropped(self) -> dict[str, str]:
        """Why each covariate was left out: "constant", "dependent" or "not_significant"."""
        dropped = self.message.proportional_hazards.dropped
        return {each.name: enum_word(v1.DropReason, each.reason) for each in dropped}


@describe.register
def _fit(fit: HazardsFit) -> list[str]:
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


def _process(fit: HazardsFit) -> list[str]:
    if fit.process is None:
        return []
    chain = fit.model.proportional_hazards.process
    scales = " and ".join(
        each.covariate or " + ".join(each.score_of) or "the risk score" for each in chain.bands
    )
    states = f"{len(chain.states):,} states of {plain(scales) or 'the risk score'}"
    lines = [f"The readings move among {states}, in steps of {duration(chain.interval)}."]
    if fit.process.HasField("homogeneity_test"):
        p_value = number(fit.process.homogeneity_test.p_value)
        lines.append(f"The test that younger and older units move alike has p-value {p_value}.")
        if fit.process.homogeneity_test.p_value < SIGNIFICANCE:
            lines.append(
                "They do not, so forecasts may be off. --period-start-ages allows for that."
            )
    return lines
