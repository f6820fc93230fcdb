"""Figures with their uncertainty."""

from typing import Any, NamedTuple

from wearline import v1
from wearline.results.base import View, optional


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
