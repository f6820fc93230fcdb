"""The rules that several models share. Fields are named as in their messages."""

from dataclasses import dataclass

from wearline_service import checks


class Rule:
    """When to replace a unit that still works."""


@dataclass(frozen=True)
class RunToFailure(Rule):
    pass


@dataclass(frozen=True)
class AgeLimit(Rule):
    age: float

    def __post_init__(self) -> None:
        checks.positive("age", self.age)
