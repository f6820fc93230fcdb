"""What a kind of model adds to the pages of `fit`, `optimize`, `evaluate` and `update`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import wearline
from wearline import v1
from wearline.present.wording import (
    cost_rate_unit,
    per_time,
    wording,
)

if TYPE_CHECKING:
    from wearline_service.cli.report.chart import Plot
    from wearline_service.cli.report.subject import Subject

FitT = TypeVar("FitT", bound=wearline.Fit)


@dataclass(frozen=True)
class CostAxis:
    """A class of policies with one setting, against which the service can give a cost curve."""

    policy_class: str
    label: str
    setting: Callable[[v1.Policy], float]
    logarithmic: bool = False
    is_time: bool = False

    def holds(self, policy: v1.Policy) -> bool:
        """Whether the policy is of this class."""
        return policy.WhichOneof("rule") == self.policy_class


AGE_AXIS = CostAxis(
    "age_limit", "Age at replacement", lambda policy: policy.age_limit.age, is_time=True
)


def cost_rate_title(name: str) -> str:
    """As in "Cost (EUR per hour)"."""
    return f"{name} ({cost_rate_unit()})" if wording().currency else f"{name} {per_time()}"


class ModelReport(ABC, Generic[FitT]):
    """The words and plots of one model. Plots come with the most telling first."""

    def __init__(self, model: v1.Model) -> None:
        self.model = model

    @abstractmethod
    def findings(self, fit: FitT, subject: Subject) -> list[str]:
        """The sentences that open the page of a fit."""

    @abstractmethod
    def fit_plots(self, fit: FitT, subject: Subject) -> Iterable[Plot]:
        """The model against its records."""

    def ages_at(self, shares: Sequence[float]) -> list[float]:
        """The ages by which these shares of new units fail, if age alone decides that."""
        return []

    def refit_options(self, fit: FitT) -> Mapping[str, Any]:
        """The options of a second fit, which becomes `subject.detail`, if the plots need one."""
        return {}

    def policy_plots(self, subject: Subject, horizon: float) -> Iterable[Plot]:
        """The subject's policy, over ages up to `horizon` at least."""
        return ()

    def unit_plots(self, subject: Subject, units: Sequence[wearline.UnitUpdate]) -> Iterable[Plot]:
        """Where the working units stand."""
        return ()

    def cost_axes(self) -> Sequence[CostAxis]:
        """The classes that have a cost curve, the model's usual one first."""
        return ()

    def class_options(self, policy: v1.Policy) -> Mapping[str, Any]:
        """What else keeps a search within the class of `policy`."""
        return {}

    def cost_rate_label(self) -> str:
        """What the cost rate is a rate of."""
        return cost_rate_title("Cost")
