"""What every fitted model shows."""

from collections.abc import Mapping

import wearline
from wearline.present.base import describe, in_words
from wearline.present.text import number, table


@describe.register
def _fit(fit: wearline.Fit) -> list[str]:
    title = headline(fit.model.WhichOneof("kind") or "unknown", fit)
    return [title, "", *parameter_table(fit.parameters)]


def headline(name: str, fit: wearline.Fit) -> str:
    score = "" if fit.log_likelihood is None else f", log-likelihood {fit.log_likelihood:.3f}"
    return f"{in_words(name)} model{score}"


def parameter_table(parameters: Mapping[str, wearline.Estimate]) -> list[str]:
    rows = [
        [name, *map(number, (each.value, each.standard_error, each.lower, each.upper))]
        for name, each in parameters.items()
    ]
    header = ["parameter", "estimate", "standard error", "lower bound", "upper bound"]
    return table(header, rows) if rows else []
