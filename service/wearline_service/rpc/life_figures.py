"""The figures of a fitted life, as a message."""

import math
from collections.abc import Sequence

from wearline import v1
from wearline_service import checks, limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.figures import LIVES, life_figures
from wearline_service.distributions.uncertainty import Uncertainty
from wearline_service.numerics.estimates import Estimate


def write_life_figures(
    life: Distribution,
    uncertainty: Uncertainty | None,
    options: v1.LifeFiguresOptions,
    confidence: float,
    message: v1.LifeFigures,
) -> None:
    """A refusal names `figures.ages`, so the request's field must be called `figures`."""
    ages = read_ages(options)
    write_estimates(life_figures(life, uncertainty, ages, confidence), ages, message)


def read_ages(options: v1.LifeFiguresOptions) -> list[float]:
    checks.at_most("figures.ages", len(options.ages), limits.FIGURE_AGES, "ages", "Give fewer.")
    return [checks.non_negative(f"figures.ages[{at}]", age) for at, age in enumerate(options.ages)]


def write_estimates(
    figures: Sequence[Estimate], ages: Sequence[float], message: v1.LifeFigures
) -> None:
    """`figures` are in the order of `life_figures`."""
    message.SetInParent()
    holders: list[v1.LifeFigures | v1.FiguresAtAge] = [message] * len(LIVES)
    for age in ages:
        holders += [message.at_ages.add(age=age)] * 2
    for holder, figure in zip(holders, figures, strict=True):
        if math.isfinite(figure.value):
            written = getattr(holder, figure.name)
            for field, value in vars(figure).items():
                if field == "name" or (value is not None and math.isfinite(value)):
                    setattr(written, field, value)
