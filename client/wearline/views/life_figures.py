"""The figures that engineers quote of a life."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from wearline import columns, v1
from wearline.present.tables import Columns, as_columns, row_of
from wearline.present.text import number, percent, table
from wearline.present.wording import duration, time_title
from wearline.views import fields
from wearline.views.base import View
from wearline.views.estimates import ESTIMATE_COLUMNS, Estimate

_TITLES = {"mean_life": "mean life", "b1": "B1 life", "b10": "B10 life", "b50": "B50 life"}


class FiguresAtAge(View[v1.FiguresAtAge]):
    """The figures of a life at one age."""

    _shown = ("age", "reliability", "mean_remaining_life")

    age = fields.value(float, "The age.")
    reliability = fields.value(Estimate, "The probability that a new unit outlives it.")
    mean_remaining_life = fields.optional(
        Estimate, "The mean life left at that age. None if it is infinite, or no unit gets there."
    )


class LifeFigures(View[v1.LifeFigures]):
    """The mean life and B-lives, with bounds. A figure that is infinite is None."""

    _shown = ("mean_life", "b10")

    mean_life = fields.optional(Estimate, "The mean life.")
    b1 = fields.optional(Estimate, "The age by which 1% have failed.")
    b10 = fields.optional(Estimate, "The age by which 10% have failed.")
    b50 = fields.optional(Estimate, "The age by which half have failed.")
    at_ages = fields.repeated(FiguresAtAge, "One for each of the request's `at_age`.")


def ask_for_figures(options: v1.LifeFiguresOptions, at_age: ArrayLike) -> None:
    """`at_age` is one age or several."""
    options.SetInParent()
    if not isinstance(at_age, tuple) or at_age:
        ages = np.atleast_1d(at_age) if np.isscalar(at_age) else at_age
        options.ages.extend(columns.numbers("at_age", ages).tolist())


def figure_paragraphs(figures: LifeFigures | None) -> list[list[str]]:
    """A table of the figures, or nothing if they were not asked for."""
    if figures is None:
        return []
    named: list[tuple[str, Estimate | None, Callable[[float | None], str]]]
    named = [(time_title(title), getattr(figures, name), number) for name, title in _TITLES.items()]
    for each in figures.at_ages:
        named += [
            (f"reliability at {duration(each.age)}", each.reliability, percent),
            (f"mean life left at {duration(each.age)}", each.mean_remaining_life, number),
        ]
    rows = [
        [title, *(map(words, (each.value, each.lower, each.upper)) if each else ("none", "-", "-"))]
        for title, each, words in named
    ]
    return [table(["figure", "estimate", "lower bound", "upper bound"], rows)]


def figure_columns(figures: LifeFigures) -> Columns:
    """The finite figures as plain values."""
    named: list[tuple[str, float | None, Estimate | None]]
    named = [(name, None, getattr(figures, name)) for name in _TITLES]
    for at in figures.at_ages:
        named += [
            (name, at.age, getattr(at, name)) for name in ("reliability", "mean_remaining_life")
        ]
    rows = [
        {"figure": name, "age": age} | row_of(each, ESTIMATE_COLUMNS)
        for name, age, each in named
        if each is not None
    ]
    return as_columns(rows, ("figure", "age", *ESTIMATE_COLUMNS))
