"""The function with which each type of result registers its plots."""

from collections.abc import Iterator
from functools import singledispatch

from wearline_service.cli.report.chart import Plot
from wearline_service.cli.report.subject import Subject


@singledispatch
def plots(result: object, subject: Subject) -> Iterator[Plot]:
    """The plots of a result, the most telling first."""
    raise TypeError(f"No plots are registered for {type(result).__name__}.")
