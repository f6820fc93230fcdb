"""What a page needs besides the result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from wearline import v1
from wearline.present import describe
from wearline.results.forecast_words import DateOf
from wearline.views.base import Answer


@dataclass(frozen=True)
class Subject:
    source: str = ""
    """The name of the file or model that the command was given."""
    model: v1.Model | None = None
    policy: v1.Policy | None = None
    arguments: Mapping[str, Any] = field(default_factory=dict)
    """The client's arguments that were read from the file."""
    terms: Mapping[str, Any] = field(default_factory=dict)
    """The costs, the objective and the like, by the client's names."""
    detail: Answer[Any] | None = None
    """A further answer with what the plots need, from `details.py`."""
    present: Callable[[Any], list[str]] = describe
    date_of: DateOf | None = None
    """For a forecast with a calendar."""
