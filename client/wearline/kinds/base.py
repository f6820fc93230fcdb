"""What a kind of model tells the shared results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from google.protobuf.message import Message

from wearline import v1
from wearline.derived import Derived
from wearline.records import Flags, Records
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
        example: What it comes to in one case, as sentences.
        setting: Its one limit, which `to_pandas` gives in a column of the rule's name.
    """

    # Not a generic class: in a list of mixed rules, mypy would not check these functions.
    def __init__(
        self,
        message: type[M],
        words: Callable[[M], str],
        table: Callable[[M], list[str]] = lambda _: [],
        setting: Callable[[M], float | None] = lambda _: None,
        example: Callable[[M], list[str]] = lambda _: [],
    ) -> None:
        self.message: type[Message] = message
        self.words: Callable[[Any], str] = words
        self.table: Callable[[Any], list[str]] = table
        self.setting: Callable[[Any], float | None] = setting
        self.example: Callable[[Any], list[str]] = example


LEAST_FAILURES = 5
"""Of a kind that learns from failures alone, in `advise`."""


class UnsuitedError(Exception):
    """The records are of a kind's sort, but it cannot take them. The text says why."""


@dataclass(frozen=True, kw_only=True)
class Entrant:
    """How a kind takes part in `advise`.

    Attributes:
        name: As in `wearline fit --model`.
        basis: What its policy goes by, to follow "goes by".
        complexity: Of two kinds that do about as well, the lower is recommended.
        takes: Whether the records are of its sort.
        request: Its fit, given the time between inspections. It may raise `UnsuitedError`.
        state: The arguments of `update_posterior` for some of the units.
        explain: Its optimum as a sentence and then any table, if the rule's own words will not do.
        inspects: Whether its policy has an inspection interval and a cost of inspection.
        repairs: Whether its units go on after a failure. Only such kinds get a log of repairs.
    """

    name: str
    basis: str
    complexity: int
    takes: Callable[[Records], bool]
    request: Callable[[Records, "Inspections"], v1.FitModelRequest | Derived[v1.FitModelRequest]]
    state: Callable[[Records, Flags, v1.Model], dict[str, Any]]
    explain: Callable[[v1.Model, v1.OptimizePolicyResponse], list[str]] = lambda model, best: []
    inspects: bool = False
    repairs: bool = False


@dataclass(frozen=True)
class Inspections:
    """When readings are taken. `chosen` says whether the caller set the interval or a cost."""

    interval: float | None
    cost: float | None
    chosen: bool


def require_failures(records: Records) -> None:
    """For a kind that learns nothing from units that are only near failure."""
    if records.failures < LEAST_FAILURES:
        raise UnsuitedError(f"it needs {LEAST_FAILURES} failures")


def level_state(records: Records, units: Flags, model: v1.Model) -> dict[str, Any]:
    """`Entrant.state` for a kind that follows one signal."""
    log = records.log[units[records.log.unit] & records.log.is_read]
    (level,) = log.readings.values()
    ages = records.ages_of(units)
    return {"unit": records.ids_of(log), "age": log.age, "level": level, "current_age": ages}


@dataclass(frozen=True)
class Kind:
    """A kind of model.

    Attributes:
        fits: The result for each of its reports in `v1.FitModelResponse`.
        rules: The rules that are its own.
        remarks: What it says of an optimum, from the fields that only it sets.
        unit_columns: Its cells in a table of unit updates, each None for another kind's unit.
        takes_gaps: Whether a model is its own, and an update may leave its readings empty.
        covariates: The names of its own model's covariates, so that text can become indicators.
        entrant: How it takes part in `advise`, if it does.
    """

    fits: Mapping[str, type[Fit]]
    rules: Sequence[Rule] = ()
    remarks: Callable[[v1.OptimizePolicyResponse], list[str]] = lambda _: []
    unit_columns: Callable[[v1.Condition], Mapping[str, float | str | None]] = lambda _: {}
    takes_gaps: Callable[[v1.Model], bool] = lambda _: False
    covariates: Callable[[v1.Model], Sequence[str]] = lambda _: ()
    entrant: Entrant | None = None


def round_ages(usual_life: float) -> list[float]:
    """Round ages for a table of limits, up to about two usual lives."""
    step = float(f"{usual_life / 4:.1g}")
    return [step * count for count in range(1, 9)]


def spread_over(count: int, most: int) -> list[int]:
    """Up to `most` evenly spaced positions among `count`, the first and the last included."""
    return sorted({round(step * (count - 1) / (most - 1)) for step in range(most)})
