"""The result of fitting lifetimes."""

from wearline import v1
from wearline.kinds.lifetimes.diagnostics import Diagnostics, diagnostics_paragraphs
from wearline.messages import enum_word
from wearline.present import describe
from wearline.present.tables import Columns, as_columns, row_of, tables
from wearline.present.text import in_words, paragraphs, plain
from wearline.views.base import View, part
from wearline.views.estimates import (
    Estimate,
    parameter_columns,
    parameter_table,
)
from wearline.views.fit import Fit, headline
from wearline.views.ranking import Candidate, ranking_tables


class CauseFit(View[v1.CauseFit]):
    """The law of one cause of failure."""

    _shown = ("family", "failures", "parameters")

    @property
    def family(self) -> str:
        """The family, as in "weibull"."""
        return enum_word(v1.Family, self.message.family)

    @property
    def failures(self) -> int:
        """How many units failed from it."""
        return round(self.message.failures)

    @property
    def parameters(self) -> dict[str, Estimate]:
        """The estimates by name."""
        return {each.name: Estimate(each) for each in self.message.parameters}

    @property
    def ranking(self) -> tuple[Candidate, ...]:
        """Every family tried, best first."""
        return tuple(map(Candidate, self.message.ranking))


class LifetimeFit(Fit):
    """A fitted lifetime model, and how it was chosen."""

    _shown = ("family", "parameters", "log_likelihood")

    @property
    def family(self) -> str | None:
        """The family, as in "weibull". None when there are several causes."""
        return (
            enum_word(v1.Family, self.message.lifetime.family)
            if self.message.lifetime.family
            else None
        )

    @property
    def ranking(self) -> tuple[Candidate, ...]:
        """Every family tried, best first. Empty when there are several causes."""
        return tuple(map(Candidate, self.message.lifetime.ranking))

    @property
    def causes(self) -> dict[str, CauseFit]:
        """The fit of each cause, if there are several."""
        return {each.cause: CauseFit(each) for each in self.message.lifetime.causes}

    @property
    def diagnostics(self) -> Diagnostics | None:
        """None unless they were asked for."""
        return part(Diagnostics, self.message.lifetime, "diagnostics")


@describe.register
def _fit(fit: LifetimeFit) -> list[str]:
    if fit.causes:
        parts = [[headline("competing causes", fit)]]
        for name, cause in fit.causes.items():
            title = f"{plain(name)}: {in_words(cause.family)}, from {cause.failures:,} failures"
            parts += [[title], parameter_table(cause.parameters), *ranking_tables(cause.ranking)]
    else:
        title = headline(fit.family or "lifetime", fit)
        parts = [[title], parameter_table(fit.parameters), *ranking_tables(fit.ranking)]
    if fit.diagnostics is not None:
        parts += diagnostics_paragraphs(fit.diagnostics)
    elif fit.family == "weibull":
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
    return found
