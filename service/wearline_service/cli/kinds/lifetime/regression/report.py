"""The words and plots of a lifetime regression."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

import wearline
from wearline.kinds.regression.results import effect_in_words
from wearline.present.wording import (
    time_title,
)
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, GREY, POINTS, RED, Plot
from wearline_service.cli.report.model_report import ModelReport
from wearline_service.cli.report.plots.laws import law_plot
from wearline_service.cli.report.subject import Subject
from wearline_service.lifetimes.regression.model import Regression
from wearline_service.numerics.arrays import Array
from wearline_service.rpc.kinds.lifetime.regression.model import read_model

_COVARIATES_SHOWN = 6


class RegressionReport(ModelReport[wearline.RegressionFit]):
    """Life against each covariate, and that of the reference unit."""

    def findings(self, fit: wearline.RegressionFit, subject: Subject) -> list[str]:
        pairs = zip(
            self.model.lifetime_regression.covariates, fit.coefficients.values(), strict=True
        )
        clear = [
            f"{each.name} changes the life ({effect_in_words(each)})."
            for each, found in pairs
            if (found.lower or 0) * (found.upper or 0) > 0
        ]
        return clear or ["No covariate clearly changes the life."]

    def fit_plots(self, fit: wearline.RegressionFit, subject: Subject) -> Iterator[Plot]:
        model, records = read_model(self.model, "model"), subject.arguments
        values = [np.array(records["covariates"][each.name]) for each in model.covariates]
        failed = np.array(records["outcome"]) != "survived"
        for at in range(min(len(values), _COVARIATES_SHOWN)):
            yield _life_against(model, at, values, np.array(records["age"]), failed)
        yield from law_plot(self.model.lifetime_regression.reference_life)

    def policy_plots(self, subject: Subject, horizon: float) -> Iterator[Plot]:
        limit = subject.policy.scaled_age_limit.reference_age or None
        return law_plot(self.model.lifetime_regression.reference_life, limit)


def _life_against(
    model: Regression, at: int, values: Sequence[Array], age: Array, failed: Array
) -> Plot:
    own, value = model.covariates[at], values[at]
    grid = np.linspace(min(value.min(), own.reference), max(value.max(), own.reference), POINTS)

    def factor(of: Array) -> Array:
        return np.exp(own.coefficient * (own.terms(of) - own.term(own.reference)))

    terms = [each.terms(column) for each, column in zip(model.covariates, values, strict=True)]
    alike, rows = (
        age * factor(value) / model.life_factors(terms),
        chart.thinned(age.size, chart.DOTS),
    )
    early, middle, late = np.outer(model.life.quantile(np.array([0.1, 0.5, 0.9])), factor(grid))

    def draw(axes: Axes) -> None:
        axes.fill_between(grid, early, late, color=BLUE, alpha=0.12, lw=0, label="8 lives in 10")
        axes.plot(grid, middle, color=BLUE, label="Median life")
        for ended, mark, colour, label in ((0, "^", GREY, "Survived"), (1, "x", RED, "Failed")):
            shown = rows[failed[rows] == ended]
            axes.plot(value[shown], alike[shown], mark, color=colour, ms=4, label=label)
        chart.logarithmic(axes.yaxis)
        if np.isin(value, (0, 1)).all():
            axes.set_xticks([0, 1], ["No", "Yes"])

    caption = "Each record's age is adjusted to the other covariates' references."
    name = own.name.partition(" (against ")[0]
    return Plot(f"Life against {name}", caption, chart.label(name), time_title("Age"), draw)
