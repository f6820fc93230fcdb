"""The result of FitModel."""

from wearline import v1
from wearline.results.base import Answer, View, optional


class Estimate(View[v1.Estimate]):
    """A fitted parameter, with its uncertainty."""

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


class Fit(Answer[v1.FitModelResponse]):
    """A fitted model. Pass it to the other calls as their `model`."""

    _shown = ("parameters", "log_likelihood")

    @property
    def model(self) -> v1.Model:
        """The self-contained model, to store."""
        return self.message.model

    @property
    def parameters(self) -> dict[str, Estimate]:
        """The estimates by name, as in `parameters["shape"].value`."""
        return {estimate.name: Estimate(estimate) for estimate in self.message.parameters}

    @property
    def log_likelihood(self) -> float:
        return self.message.log_likelihood
