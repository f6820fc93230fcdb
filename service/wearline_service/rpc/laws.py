"""`Distribution` messages to laws and back. A family's class has its message's name and fields."""

from collections.abc import Iterator, Sequence
from itertools import count

from wearline import v1
from wearline_service import checks, limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.classic import Normal
from wearline_service.distributions.parameters import family_name, law_class, parameter_names
from wearline_service.errors import InvalidInputError, Within
from wearline_service.notices import Concern, Notice
from wearline_service.rpc import fields

_COLUMN_LIMITS = {
    "phase_type": limits.PHASES,
    "tabulated": limits.TABLE_POINTS,
    "mixture": limits.NESTED_LAWS,
}
_NESTED = frozenset({"residual", "earliest", "shifted", "mixture", "limited_failure"})
# These search for their quantiles, or have thousands of knots.
_SLOW = frozenset({*_NESTED, *_COLUMN_LIMITS, "geometric", "poisson", "negative_binomial"})
_NOTICEABLE_TRUNCATION = 0.01


def is_simple(message: v1.Distribution) -> bool:
    """Whether the law is flat and evaluates in microseconds. So is an unset one: it is refused."""
    return message.WhichOneof("family") not in _SLOW


def read_law(message: v1.Distribution, place: str) -> Distribution:
    return _read(message, place, 1, count(1))


def _read(message: v1.Distribution, place: str, depth: int, seen: Iterator[int]) -> Distribution:
    family: str = message.WhichOneof("family") or ""
    if not family:
        with Within(place):
            family = fields.chosen(message, "family")
    with Within(f"{place}.{family}"):
        parameters, names = getattr(message, family), parameter_names(family)
        values = [getattr(parameters, name) for name in names]
        if family in _NESTED:
            values[0] = _read_inner(values[0], depth, seen)
        if family in _COLUMN_LIMITS:
            values = [_read_column(*pair, family) for pair in zip(names, values, strict=True)]
        return law_class(family)(*values)


def _read_column(name: str, value: float | Sequence[float], family: str) -> object:
    if isinstance(value, float | int):
        return value
    checks.at_most(name, len(value), _COLUMN_LIMITS[family], "values", "Give fewer.")
    return tuple(value)


def _read_inner(
    laws: v1.Distribution | Sequence[v1.Distribution], depth: int, seen: Iterator[int]
) -> Distribution | tuple[Distribution, ...]:
    """The `life` or the `laws` that come first in a nested family."""

    def inner(law: v1.Distribution, place: str) -> Distribution:
        if depth > limits.LAW_DEPTH or next(seen) > limits.NESTED_LAWS:
            raise InvalidInputError(
                place,
                f"is past the limit of {limits.NESTED_LAWS} laws, nested {limits.LAW_DEPTH} deep, "
                "in one distribution. Give a simpler law, or a tabulated one.",
            )
        return _read(law, place, depth + 1, seen)

    if isinstance(laws, v1.Distribution):
        return inner(laws, "life")
    return tuple(inner(law, f"laws[{index}]") for index, law in enumerate(laws))


def write_law(law: Distribution, message: v1.Distribution) -> None:
    family = family_name(law)
    parameters = getattr(message, family)
    parameters.Clear()
    for name in parameter_names(family):
        value = getattr(law, "survival_at_age" if name == "survival" else name)
        if name == "life":
            write_law(value, parameters.life)
        elif name == "laws":
            for cause in value:
                write_law(cause, parameters.laws.add())
        elif isinstance(value, tuple):
            getattr(parameters, name).extend(value)
        else:
            setattr(parameters, name, value)


def law_notices(law: Distribution, place: str) -> list[Notice]:
    if type(law) is Normal and law.below_zero() > _NOTICEABLE_TRUNCATION:
        message = (
            f"{place} puts {law.below_zero():.1%} of its weight below zero, which was cut off."
        )
        return [Notice(Concern.TRUNCATED_AT_ZERO, message)]
    if hasattr(law, "life"):
        return law_notices(law.life, f"{place}.{family_name(law)}.life")
    notices = []
    for index, cause in enumerate(getattr(law, "laws", ())):
        notices += law_notices(cause, f"{place}.{family_name(law)}.laws[{index}]")
    return notices
