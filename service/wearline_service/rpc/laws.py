"""`Distribution` messages to laws and back. A family's class has its message's name and fields."""

from functools import cache
from importlib import import_module

from wearline import v1
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.classic import Normal
from wearline_service.errors import Within
from wearline_service.notices import Concern, Notice
from wearline_service.rpc import fields

# Families outside `classic`. They load on first use, since some need numba.
_MODULES = {"first_passage": "first_passage"}
_MESSAGES = {
    field.name: field.message_type
    for field in v1.Distribution.DESCRIPTOR.fields
    if field.message_type
}
_FAMILY_OF_CLASS = {message.name: family for family, message in _MESSAGES.items()}
_NOTICEABLE_TRUNCATION = 0.01


@cache
def _class_of(family: str) -> tuple[type[Distribution], tuple[str, ...]]:
    module = import_module(f"wearline_service.distributions.{_MODULES.get(family, 'classic')}")
    message = _MESSAGES[family]
    return getattr(module, message.name), tuple(field.name for field in message.fields)


def read_law(message: v1.Distribution, place: str) -> Distribution:
    with Within(place):
        family = fields.chosen(message, "family")
        law, names = _class_of(family)
        parameters = getattr(message, family)
        with Within(family):
            return law(**{name: getattr(parameters, name) for name in names})


def write_law(law: Distribution, message: v1.Distribution) -> None:
    family = _FAMILY_OF_CLASS[type(law).__name__]
    parameters = getattr(message, family)
    for name in _class_of(family)[1]:
        setattr(parameters, name, getattr(law, name))


def law_notices(law: Distribution, place: str) -> list[Notice]:
    if isinstance(law, Normal) and law.below_zero() > _NOTICEABLE_TRUNCATION:
        message = (
            f"{place} puts {law.below_zero():.1%} of its weight below zero, which was cut off."
        )
        return [Notice(Concern.TRUNCATED_AT_ZERO, message)]
    return []
