"""The result of fitting lifetimes."""

from wearline import v1
from wearline.messages import enum_word
from wearline.results.base import View, optional, part
from wearline.results.diagnostics import Diagnostics
from wearline.results.estimates import Estimate
from wearline.results.fit import Fit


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


class CauseFit(View[v1.CauseFit]):
    """The law of one cause of failure."""

    _shown = ("family", "failures", "parameters")

    @property
    def family(self) -> str:
        """The family, as in "weibull"."""
        return enum_word(v1.Family, self.message.family)

    @property
    def failures(self) -> int:
        """How many units failed from it."""
        return round(self.message.failures)

    @property
    def parameters(self) -> dict[str, Estimate]:
        """The estimates by name."""
        return {each.name: Estimate(each) for each in self.message.parameters}

    @property
    def ranking(self) -> tuple[Candidate, ...]:
        """Every family tried, best first."""
        return tuple(map(Candidate, self.message.ranking))


class LifetimeFit(Fit):
    """A fitted lifetime model, and how it was chosen."""

    _shown = ("family", "parameters", "log_likelihood")

    @property
    def family(self) -> str | None:
        """The family, as in "weibull". None when there are several causes."""
        return (
            enum_word(v1.Family, self.message.lifetime.family)
            if self.message.lifetime.family
            else None
        )

    @property
    def ranking(self) -> tuple[Candidate, ...]:
        """Every family tried, best first. Empty when there are several causes."""
        return tuple(map(Candidate, self.message.lifetime.ranking))

    @property
    def causes(self) -> dict[str, CauseFit]:
        """The fit of each cause, if there are several."""
        return {each.cause: CauseFit(each) for each in self.message.lifetime.causes}

    @property
    def diagnostics(self) -> Diagnostics | None:
        """None unless they were asked for."""
        return part(Diagnostics, self.message.lifetime, "diagnostics")
