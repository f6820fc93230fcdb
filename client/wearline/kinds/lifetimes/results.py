"""The result of fitting lifetimes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.kinds.lifetimes.diagnostics import Diagnostics, diagnostics_paragraphs
from wearline.messages import enum_word
from wearline.present import describe
from wearline.present.tables import Columns, as_columns, row_of, tables
from wearline.present.text import in_words, paragraphs, percent, plain
from wearline.views import fields
from wearline.views.base import View
from wearline.views.estimates import Estimate, parameter_columns, parameter_table
from wearline.views.fit import Fit, headline
from wearline.views.life_figures import LifeFigures, figure_columns, figure_paragraphs
from wearline.views.ranking import Candidate, ranking_tables

_COMPOSITIONS = {
    "shifted": " with a threshold",
    "mixture": " of two populations",
    "limited_failure": " of a share that can fail",
}


def _array(values: Sequence[float]) -> NDArray[np.float64]:
    return np.array(values)


class CauseFit(View[v1.CauseFit]):
    """The law of one cause of failure."""

    _shown = ("family", "failures", "parameters")

    family = fields.word(v1.Family, 'The family, as in "weibull".')
    failures = fields.count("How many units failed from it.")
    parameters = fields.by_name(Estimate, "The estimates by name.")
    ranking = fields.repeated(Candidate, "Every family tried, best first.")
    figures = fields.optional(LifeFigures, "The life that this cause alone would give.")


class MedianRanks(View[v1.MedianRanks]):
    """The points behind a rank regression. Over 1,000 are thinned."""

    _shown = ("r_squared",)

    age = fields.value(_array, "The age of each failure, rising.")
    probability = fields.value(_array, "Its median rank.")
    r_squared = fields.value(float, "The squared correlation of the points on probability paper.")


class LifetimeFit(Fit):
    """A fitted lifetime model, and how it was chosen."""

    _shown = ("family", "parameters", "log_likelihood")
    _part = "lifetime"

    ranking = fields.repeated(
        Candidate, "Every family tried, best first. Empty when there are several causes."
    )
    causes = fields.by_name(CauseFit, "The fit of each cause, if there are several.", key="cause")
    figures = fields.optional(LifeFigures, "The mean life, B10 and their like, with bounds.")
    median_ranks = fields.optional(MedianRanks, "None unless the method was a rank regression.")
    diagnostics = fields.optional(Diagnostics, "None unless they were asked for.")

    @property
    def has_prior(self) -> bool:
        """Whether the model is the predictive law from a prior and the records."""
        return self.family == "weibull" and self.model.lifetime.HasField("tabulated")

    @property
    def family(self) -> str | None:
        """The family, as in "weibull". None when there are several causes."""
        family = self.message.lifetime.family
        return enum_word(v1.Family, family) if family else None


@describe.register
def _fit(fit: LifetimeFit) -> list[str]:
    if fit.causes:
        parts = [[headline("competing causes", fit)], *figure_paragraphs(fit.figures)]
        for name, cause in fit.causes.items():
            title = f"{plain(name)}: {in_words(cause.family)}, from {cause.failures:,} failures"
            parts += [[title], parameter_table(cause.parameters), *figure_paragraphs(cause.figures)]
            parts += ranking_tables(cause.ranking)
    else:
        built = _COMPOSITIONS.get(fit.model.lifetime.WhichOneof("family") or "", "")
        title = headline(fit.family or "lifetime", fit).replace(" model", f" model{built}")
        parts = [[title], parameter_table(fit.parameters), *figure_paragraphs(fit.figures)]
        parts += ranking_tables(fit.ranking)
    if 0 < (share := fit.model.lifetime.limited_failure.share) < 1:
        never = "so the mean life is unlimited, and no B-life beyond that share is reached"
        parts.append([f"Only {percent(share)} of units can fail, {never}."])
    if fit.has_prior:
        parts.append(
            ["These are medians and credible bounds, from the prior and the records together."]
        )
    if fit.median_ranks is not None:
        parts.append(
            [f"Fitted by rank regression, with R squared {fit.median_ranks.r_squared:.4f}."]
        )
    if fit.diagnostics is not None:
        parts += diagnostics_paragraphs(fit.diagnostics)
    elif fit.model.lifetime.HasField("weibull"):
        parts.append([_ageing(fit.parameters["shape"])])
    return paragraphs(parts)


def _ageing(shape: Estimate) -> str:
    if shape.lower is None or shape.upper is None:
        return "The shape has no bounds, so this fit is no evidence for or against wear-out."
    if shape.lower > 1:
        return "These units wear out: the risk of failure rises with age."
    if shape.upper < 1:
        return "These units fail early: the risk falls with age, so replacing by age cannot help."
    return "The shape's bounds include 1, so the data does not settle whether these units wear out."


@tables.register
def _tables(fit: LifetimeFit) -> dict[str, Columns]:
    found = {"parameters": parameter_columns(fit.parameters)}
    if fit.ranking:
        names = ("family", "log_likelihood", "aicc", "error")
        found["ranking"] = as_columns([row_of(each, names) for each in fit.ranking])
    if fit.figures is not None:
        found["figures"] = figure_columns(fit.figures)
    return found
