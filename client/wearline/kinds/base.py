"""What a kind of model tells the shared results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from google.protobuf.message import Message

from wearline import v1
from wearline.views.base import M
from wearline.views.fit import Fit

NEVER = 1e50
"""The limit with which a policy says that it has none."""

AGES_SHOWN = 12


class Rule:
    """How one rule of `v1.Policy` is shown.

    Attributes:
        words: The rule as a sentence, with no full stop.
        table: The lines that list its limits, if it has many.
        setting: Its one limit, which `to_pandas` gives in a column of the rule's name.
    """

    # Not a generic class: in a list of mixed rules, mypy would not check these functions.
    def __init__(
        self,
        message: type[M],
        words: Callable[[M], str],
        table: Callable[[M], list[str]] = lambda _: [],
        setting: Callable[[M], float | None] = lambda _: None,
    ) -> None:
        self.message: type[Message] = message
        self.words: Callable[[Any], str] = words
        self.table: Callable[[Any], list[str]] = table
        self.setting: Callable[[Any], float | None] = setting


@dataclass(frozen=True)
class Kind:
    """A kind of model.

    Attributes:
        fits: The result for each of its reports in `v1.FitModelResponse`.
        rules: The rules that are its own.
        remarks: What it says of an optimum, from the fields that only it sets.
        unit_columns: Its cells in a table of unit updates, each None for another kind's unit.
        takes_gaps: Whether a model is its own, and an update may leave its readings empty.
    """

    fits: Mapping[str, type[Fit]]
    rules: Sequence[Rule] = ()
    remarks: Callable[[v1.OptimizePolicyResponse], list[str]] = lambda _: []
    unit_columns: Callable[[v1.Condition], Mapping[str, float | str | None]] = lambda _: {}
    takes_gaps: Callable[[v1.Model], bool] = lambda _: False


def spread_over(count: int, most: int) -> list[int]:
    """Up to `most` evenly spaced positions among `count`, the first and the last included."""
    return sorted({round(step * (count - 1) / (most - 1)) for step in range(most)})
