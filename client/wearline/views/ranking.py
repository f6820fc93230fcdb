"""Families of laws, ranked by how well they fit."""

from collections.abc import Sequence

from wearline import v1
from wearline.present.text import table
from wearline.views import fields
from wearline.views.base import View

_CLOSE_AICC = 2


class Candidate(View[v1.Candidate]):
    """One family's fit. Pass it to the other calls as their `model`."""

    _shown = ("family", "aicc")

    family = fields.word(v1.Family, 'The family, as in "weibull".')
    law = fields.optional(v1.Distribution, "None if the fit failed.")
    log_likelihood = fields.optional(float, "None if the fit failed.")
    aicc = fields.optional(
        float, "Lower is better. None if the fit failed, or the units are too few."
    )
    estimated_parameters = fields.count("How many parameters were estimated.")

    @property
    def error(self) -> str | None:
        """Why the fit failed, or None if it did not."""
        return self.message.error or None


def ranking_tables(ranking: Sequence[Candidate]) -> list[list[str]]:
    """The paragraphs that compare families, if there are several."""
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
