"""What a page needs besides the result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

from wearline import v1
from wearline.present import describe
from wearline.results.forecast_words import DateOf
from wearline.views.base import Answer
from wearline_service.cli.report.model_report import ModelReport

if TYPE_CHECKING:
    from wearline_service.cli.kinds.base import Kind

AnswerT = TypeVar("AnswerT", bound=Answer[Any])


@dataclass(frozen=True)
class Subject:
    """What a command was given, and what it asked the service for besides its answer."""

    source: str = ""
    """The name of the file or model that the command was given."""
    kind: "Kind[Any] | None" = None
    model: v1.Model = field(default_factory=v1.Model)
    policy: v1.Policy = field(default_factory=v1.Policy)
    arguments: Mapping[str, Any] = field(default_factory=dict)
    """The client's arguments that were read from the file."""
    terms: Mapping[str, Any] = field(default_factory=dict)
    """The costs, the objective and the like, by the client's names."""
    detail: Answer[Any] | None = None
    """A further answer with what the plots need, from `details.py`."""
    present: Callable[[Any], list[str]] = describe
    """The words for a result that has no `kind`."""
    date_of: DateOf | None = None
    """For a forecast with a calendar."""
    is_of_groups: bool = False
    """Whether the result joins those of several models."""

    @property
    def report(self) -> ModelReport[Any]:
        """The words and plots of the model's kind."""
        if self.kind is None:
            raise TypeError("This page is about no model.")
        return self.kind.report(self.model)

    def describe(self, result: Any) -> list[str]:
        """The result in the words of the model's kind."""
        if self.kind is None:
            return self.present(result)
        return self.kind.describe(result, self.model, self.policy)

    def fullest(self, result: AnswerT) -> AnswerT:
        """The `detail` if it is a fuller answer of the same type, and else `result`."""
        return self.detail if isinstance(self.detail, type(result)) else result
