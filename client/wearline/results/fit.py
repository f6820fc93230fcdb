"""The result of FitModel."""

from typing import ClassVar

from wearline import v1
from wearline.results.base import Answer, optional
from wearline.results.estimates import Estimate


class Fit(Answer[v1.FitModelResponse]):
    """A fitted model. Pass it to the other calls as their `model`."""

    _shown: ClassVar[tuple[str, ...]] = ("parameters", "log_likelihood")

    @property
    def model(self) -> v1.Model:
        """The self-contained model, to store."""
        return self.message.model

    @property
    def parameters(self) -> dict[str, Estimate]:
        """The estimates by name, as in `parameters["shape"].value`."""
        return {estimate.name: Estimate(estimate) for estimate in self.message.parameters}

    @property
    def log_likelihood(self) -> float | None:
        """None for a fit that has none: a table, or a classifier."""
        return optional(self.message, "log_likelihood")
