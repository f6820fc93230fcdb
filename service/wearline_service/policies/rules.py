"""The rules that several models share. A rule's class has its message's name and fields."""

from dataclasses import dataclass

from wearline_service import checks


class Rule:
    """When to replace a unit that still works."""


@dataclass(frozen=True)
class RunToFailure(Rule):
    minimal_repair: bool = False


@dataclass(frozen=True)
class AgeLimit(Rule):
    age: float

    def __post_init__(self) -> None:
        checks.positive("age", self.age)
