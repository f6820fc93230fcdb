"""The result of fitting a log of repairs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.messages import enum_word
from wearline.present import describe
from wearline.present.tables import Columns, tables
from wearline.present.text import paragraphs, percent, table
from wearline.present.wording import duration
from wearline.views import fields
from wearline.views.base import View
from wearline.views.estimates import (
    SIGNIFICANCE,
    HypothesisTest,
    parameter_columns,
    parameter_table,
    tests_table,
)
from wearline.views.fit import Fit, headline


class MeanCumulative(NamedTuple):
    """The mean number of `failures` of a machine by each `age`, its bounds, and the model's."""

    age: NDArray[np.float64]
    failures: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    fitted: NDArray[np.float64]


class RepairCandidate(View[v1.RepairCandidate]):
    """One effect of repair, fitted."""

    _shown = ("effect", "bic")

    effect = fields.word(v1.RepairEffect, 'As in "kijima1".')
    log_likelihood = fields.value(float, "Its maximised log-likelihood.")
    bic = fields.value(float, "The Bayesian information criterion. Less is better.")


class RepairsFit(Fit):
    """A fitted model of repaired machines, and how far to trust it."""

    _shown = ("repair_effect", "parameters", "log_likelihood")
    _part = "repairs"

    machines = fields.count("The number of machines.")
    failures = fields.count("The number of failures.")
    overhauls = fields.count("The number of overhauls.")
    candidates = fields.repeated(RepairCandidate, "The effects that were fitted, the best first.")
    trend_tests = fields.by_name(HypothesisTest, "Tests that failures keep their pace with age.")
    mean_cumulative = fields.value(fields.arrays(MeanCumulative), "Failures by age, per machine.")

    @property
    def repair_effect(self) -> str:
        """The model's: "minimal", "kijima1" or "kijima2"."""
        return enum_word(v1.RepairEffect, self.model.repairs.effect)


def overhauls_in_words(rule: v1.Overhauls) -> str:
    age = rule.replacement_age
    ending = f"replace at age {duration(age)}" if age else "never replace"
    return f"Overhaul every {duration(rule.interval)}, and {ending}"


def _findings(fit: RepairsFit) -> list[str]:
    """What the fit says of repairs, overhauls and trend."""
    model, undone = fit.model.repairs, percent(1 - fit.model.repairs.q)
    lines = [
        {
            "minimal": "A repair leaves a machine as old as it was.",
            "kijima1": f"A repair undoes {undone} of the ageing since the last event.",
            "kijima2": f"A repair undoes {undone} of a machine's virtual age.",
        }[fit.repair_effect]
    ]
    if model.HasField("overhaul_q"):
        lines.append(f"An overhaul undoes {percent(1 - model.overhaul_q)} of the virtual age.")
    if tests := [*fit.trend_tests.values()]:
        pace = "faster" if tests[-1].statistic > 0 else "more slowly"
        is_clear = tests[-1].p_value < SIGNIFICANCE
        lines.append(f"Failures come {pace} with age." if is_clear else "No trend in age is clear.")
    return lines


@describe.register
def _fit(fit: RepairsFit) -> list[str]:
    counts = f"Machines: {fit.machines:,}. Failures: {fit.failures:,}."
    counts += f" Overhauls: {fit.overhauls:,}." if fit.overhauls else ""
    ranking = [[it.effect, f"{it.log_likelihood:.3f}", f"{it.bic:.3f}"] for it in fit.candidates]
    parts = [
        [headline(f"{fit.repair_effect} repair", fit), *_findings(fit), counts],
        parameter_table(fit.parameters),
        table(["repair effect", "log-likelihood", "BIC"], ranking) if ranking[1:] else [],
        tests_table("trend test", fit.trend_tests),
    ]
    return paragraphs(parts)


@tables.register
def _tables(fit: RepairsFit) -> dict[str, Columns]:
    curve = {name: cells.tolist() for name, cells in fit.mean_cumulative._asdict().items()}
    return {"parameters": parameter_columns(fit.parameters), "mean_cumulative": curve}
