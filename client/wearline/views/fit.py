"""The result of FitModel."""

from typing import ClassVar

from wearline import v1
from wearline.present import describe
from wearline.present.tables import Columns, tables
from wearline.present.text import in_words, paragraphs
from wearline.views import fields
from wearline.views.base import Answer, part
from wearline.views.estimates import Estimate, parameter_columns, parameter_table
from wearline.views.trust import Identity, Validation, validation_of


class Fit(Answer[v1.FitModelResponse]):
    """A fitted model. Pass it to the other calls as their `model`."""

    _shown: ClassVar[tuple[str, ...]] = ("parameters", "log_likelihood")

    model = fields.value(v1.Model, "The self-contained model, to store.")
    parameters = fields.by_name(
        Estimate, 'The estimates by name, as in `parameters["shape"].value`.'
    )
    log_likelihood = fields.optional(
        float, "None for a fit that has none: a table, or a classifier."
    )

    @property
    def identity(self) -> Identity | None:
        """Which model this is. None if it was fitted before models had ids."""
        return part(Identity, self.model, "identity")

    @property
    def model_id(self) -> str | None:
        """The id that its policies, conditions and decisions name."""
        return self.model.identity.id or None

    @property
    def validation(self) -> Validation | None:
        """How it did on held-out units. None unless `validate` was set, and it could be tried."""
        return validation_of(self.model)

    def _lines(self) -> list[str]:
        return paragraphs([describe(self), describe(self.validation) if self.validation else []])


@describe.register
def _fit(fit: Fit) -> list[str]:
    title = headline(fit.model.WhichOneof("kind") or "unknown", fit)
    return [title, "", *parameter_table(fit.parameters)]


def headline(name: str, fit: Fit) -> str:
    """The first line of a fit in words."""
    score = "" if fit.log_likelihood is None else f", log-likelihood {fit.log_likelihood:.3f}"
    return f"{in_words(name)} model{score}"


@tables.register
def _tables(fit: Fit) -> dict[str, Columns]:
    return {"parameters": parameter_columns(fit.parameters)}
