"""Figures with their uncertainty."""

from collections.abc import Mapping
from typing import NamedTuple

from wearline import v1
from wearline.present.tables import Columns, as_columns, row_of
from wearline.present.text import number, percent, table
from wearline.views import fields
from wearline.views.base import View, optional

SIGNIFICANCE = 0.05
ESTIMATE_COLUMNS = ("value", "standard_error", "lower", "upper")


class Interval(NamedTuple):
    """A range of values. `upper` is None if it has no upper end."""

    lower: float
    upper: float | None


def interval(message: v1.Interval) -> Interval:
    return Interval(message.lower, optional(message, "upper"))


class Estimate(View[v1.Estimate]):
    """An estimated figure, with its uncertainty."""

    _shown = ("value", "lower", "upper")

    value = fields.value(float, "The estimate itself.")
    standard_error = fields.optional(
        float, "None if the parameter was fixed, or the data gives none."
    )
    lower = fields.optional(float, "The lower confidence bound, if there is one.")
    upper = fields.optional(float, "The upper confidence bound, if there is one.")


class HypothesisTest(View[v1.HypothesisTest]):
    """The result of a statistical test."""

    _shown = ("statistic", "p_value")

    statistic = fields.value(float, "The test statistic.")
    p_value = fields.value(float, "Below 0.05 speaks against the assumption.")
    degrees_of_freedom = fields.optional(float, "None if the test has none.")


def parameter_table(parameters: Mapping[str, Estimate]) -> list[str]:
    """A line for each estimate, with its standard error and bounds."""
    rows = [
        [name, *map(number, (each.value, each.standard_error, each.lower, each.upper))]
        for name, each in parameters.items()
    ]
    header = ["parameter", "estimate", "standard error", "lower bound", "upper bound"]
    return table(header, rows) if rows else []


def share_table(title: str, shares: Mapping[str, Estimate | None]) -> list[str]:
    """The shares that are known, as percentages with their bounds."""
    rows = [
        [name, *map(percent, (each.value, each.lower, each.upper))]
        for name, each in shares.items()
        if each is not None
    ]
    return table([title, "estimate", "lower bound", "upper bound"], rows)


def parameter_columns(estimates: Mapping[str, Estimate]) -> Columns:
    """The estimates as plain values."""
    rows = [
        {"parameter": name} | row_of(each, ESTIMATE_COLUMNS) for name, each in estimates.items()
    ]
    return as_columns(rows, ("parameter", *ESTIMATE_COLUMNS))


def tests_table(title: str, tests: Mapping[str, HypothesisTest]) -> list[str]:
    """A line for each test, with `title` over their names."""
    rows = [[name, number(each.statistic), number(each.p_value)] for name, each in tests.items()]
    return table([title, "statistic", "p-value"], rows) if rows else []
