"""Figures with their uncertainty."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from wearline import v1
from wearline.present.tables import Columns, as_columns, row_of
from wearline.present.text import number, table
from wearline.views.base import View, optional

ESTIMATE_COLUMNS = ("value", "standard_error", "lower", "upper")


class Interval(NamedTuple):
    """A range of values. `upper` is None if it has no upper end."""

    lower: float
    upper: float | None


def interval(message: Any, name: str) -> Interval | None:
    part = getattr(message, name)
    return Interval(part.lower, optional(part, "upper")) if message.HasField(name) else None


class Estimate(View[v1.Estimate]):
    """An estimated figure, with its uncertainty."""

    _shown = ("value", "lower", "upper")

    @property
    def value(self) -> float:
        return self.message.value

    @property
    def standard_error(self) -> float | None:
        """None if the parameter was fixed, or the data gives none."""
        return optional(self.message, "standard_error")

    @property
    def lower(self) -> float | None:
        """The lower confidence bound, if there is one."""
        return optional(self.message, "lower")

    @property
    def upper(self) -> float | None:
        """The upper confidence bound, if there is one."""
        return optional(self.message, "upper")


class HypothesisTest(View[v1.HypothesisTest]):
    """The result of a statistical test."""

    _shown = ("statistic", "p_value")

    @property
    def statistic(self) -> float:
        """The test statistic."""
        return self.message.statistic

    @property
    def p_value(self) -> float:
        """Below 0.05 speaks against the assumption."""
        return self.message.p_value

    @property
    def degrees_of_freedom(self) -> float | None:
        """None if the test has none."""
        return optional(self.message, "degrees_of_freedom")


def parameter_table(parameters: Mapping[str, Estimate]) -> list[str]:
    rows = [
        [name, *map(number, (each.value, each.standard_error, each.lower, each.upper))]
        for name, each in parameters.items()
    ]
    header = ["parameter", "estimate", "standard error", "lower bound", "upper bound"]
    return table(header, rows) if rows else []


def parameter_columns(estimates: Mapping[str, Estimate]) -> Columns:
    rows = [
        {"parameter": name} | row_of(each, ESTIMATE_COLUMNS) for name, each in estimates.items()
    ]
    return as_columns(rows, ("parameter", *ESTIMATE_COLUMNS))


def tests_table(title: str, tests: Mapping[str, HypothesisTest]) -> list[str]:
    rows = [[name, number(each.statistic), number(each.p_value)] for name, each in tests.items()]
    return table([title, "statistic", "p-value"], rows) if rows else []
