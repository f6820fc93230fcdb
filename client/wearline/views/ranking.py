"""Families of laws, ranked by how well they fit."""

from collections.abc import Sequence

from wearline import v1
from wearline.messages import enum_word
from wearline.present.text import table
from wearline.views.base import View, optional

_CLOSE_AICC = 2


class Candidate(View[v1.Candidate]):
    """One family's fit. Pass it to the other calls as their `model`."""

    _shown = ("family", "aicc")

    @property
    def family(self) -> str:
        """The family, as in "weibull"."""
        return enum_word(v1.Family, self.message.family)

    @property
    def law(self) -> v1.Distribution | None:
        """None if the fit failed."""
        return self.message.law if self.message.HasField("law") else None

    @property
    def log_likelihood(self) -> float | None:
        """None if the fit failed."""
        return optional(self.message, "log_likelihood")

    @property
    def aicc(self) -> float | None:
        """Lower is better. None if the fit failed, or the units are too few."""
        return optional(self.message, "aicc")

    @property
    def estimated_parameters(self) -> int:
        """How many parameters were estimated."""
        return self.message.estimated_parameters

    @property
    def error(self) -> str | None:
        """Why the fit failed, or None if it did not."""
        return self.message.error or None


def ranking_tables(ranking: Sequence[Candidate]) -> list[list[str]]:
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
