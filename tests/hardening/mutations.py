"""Hypothesis strategies that change any field of any message, knowing only its descriptor.

A wholly random request is nearly always refused at its first field, and so tests little. A valid
one with a few fields changed reaches the models.
"""

import math
from functools import cache

from google.protobuf.descriptor import FieldDescriptor as Field
from hypothesis import strategies as st

from tests.support.laws import COUNTS, LAWS, OTHER_LAWS
from wearline import v1

_EDGES = [0.0, 1e-50, 1e50, 1.0, 1 - 2**-53, 1e-12, 1e12, 1e6, 1e-6, 0.02, 0.5, 25.0, -1.0, -1e50]
_BEYOND = [math.nan, math.inf, -math.inf, 1e308, -1e308, 1e-308, 5e-324, -0.0]
_FACTORS = st.sampled_from(
    [-1.0, *(10.0 ** (sign * power) for power in (0.3, 1, 2, 4, 9, 18, 45) for sign in (1, -1))]
)
_NUMBERS = st.sampled_from(_EDGES * 2 + _BEYOND)
_COUNTS = [0, 1, 2, 3, 7, 20, 101]
_SCALARS = {
    Field.TYPE_BOOL: st.booleans(),
    Field.TYPE_FLOAT: st.sampled_from([0.0, 1.0, -1.0, 1e-45, 1e-6, 1e6, 3e38, math.nan, math.inf]),
    Field.TYPE_UINT32: st.sampled_from([*_COUNTS, 2**31, 2**32 - 1]),
    Field.TYPE_UINT64: st.sampled_from([*_COUNTS, 2**63, 2**64 - 1]),
    Field.TYPE_INT64: st.sampled_from([*_COUNTS, -1, -(2**63), 2**63 - 1]),
    Field.TYPE_STRING: st.text(max_size=3)
    | st.sampled_from(["", "iron", "heavy", "shape", "\0", "a\nb", "%s{0}", "=1", "é" * 300]),
}
_FAMILIES = [fields for fields, _ in (LAWS | OTHER_LAWS | COUNTS).values()] + [
    {"first_passage": {"gap": 9, "drift": 1, "volatility": 1, "drift_sd": 1, "variance_shape": 3}},
    {"first_passage": {"gap": 2, "drift": -0.1, "volatility": 1}},
    {"tabulated": {"age": [2, 5], "survival": [0.8, 0.4], "never_fails_probability": 0.3}},
]


@cache
def _scalars(field):
    if field.enum_type:
        return st.sampled_from([*field.enum_type.values_by_number, 99, -1])
    return _SCALARS[field.type]


def _pick(draw, options):
    return options[draw(st.integers(0, len(options) - 1))]


def _value(draw, field, old):
    if field.type != Field.TYPE_DOUBLE:
        return draw(_scalars(field))
    return (old or 1.0) * draw(_FACTORS) if draw(st.booleans()) else draw(_NUMBERS)


def _places(message):
    """Each field of each message inside, with those that are set given four times the weight."""
    yield from (
        (message, field) for field in message.DESCRIPTOR.fields if not _rival(message, field)
    )
    for field, value in message.ListFields():
        yield from [(message, field)] * 3
        if field.message_type:
            for inner in value[:3] if field.is_repeated else [value]:
                yield from _places(inner)


def _rival(message, field):
    """Whether setting the field would only swap a valid law for an empty one."""
    return isinstance(message, v1.Distribution) and not message.HasField(field.name)


def _law(draw):
    law = v1.Distribution(**_pick(draw, _FAMILIES))
    if draw(st.booleans()):
        _change(draw, *_pick(draw, list(_places(getattr(law, law.WhichOneof("family"))))))
    for _ in range(_pick(draw, [0, 0, 0, 0, 0, 0, 1, 1, 2, 4, 6])):
        if draw(st.booleans()):
            law = v1.Distribution(residual={"life": law, "age": 3 * abs(draw(_FACTORS))})
        else:
            law = v1.Distribution(earliest={"laws": [law, _pick(draw, _FAMILIES)]})
    return law


def _fill(draw, message):
    if isinstance(message, v1.Distribution):
        message.CopyFrom(_law(draw))
        return
    message.SetInParent()
    for _ in range(draw(st.integers(0, 3)) if message.DESCRIPTOR.fields else 0):
        _change(draw, *_pick(draw, list(_places(message))))


def _change_column(draw, values, field):
    how = _pick(draw, ["one", "one", "all", "scale", "shift", "drop", "repeat", "reverse"])
    if not values:
        if field.message_type:
            _fill(draw, values.add())
        else:
            values.extend([_value(draw, field, 0)] * _pick(draw, [1, 2, 16]))
        return
    row = draw(st.integers(0, len(values) - 1))
    if how == "drop":
        del values[row]
    elif how == "repeat":
        values.append(values[row])
    elif how == "reverse":
        values.reverse()
    elif field.message_type:
        _fill(draw, values[row])
    elif how == "all":
        values[:] = [_value(draw, field, values[row])] * len(values)
    elif how == "one" or field.type != Field.TYPE_DOUBLE:
        values[row] = _value(draw, field, values[row])
    else:
        by = draw(_FACTORS)
        values[:] = [value * by if how == "scale" else value + by for value in values]


def _change(draw, message, field):
    value = getattr(message, field.name)
    if _pick(draw, [False] * 9 + [True]):
        message.ClearField(field.name)
    elif field.is_repeated:
        _change_column(draw, value, field)
    elif field.message_type:
        _fill(draw, value)
    else:
        setattr(message, field.name, _value(draw, field, value))


def _stretch(draw, message, field):
    """Keeps signs and order, so that several such changes can get past the checks together."""
    by, value = abs(draw(_FACTORS)), getattr(message, field.name)
    if field.is_repeated:
        value[:] = [item * by for item in value]
    else:
        setattr(message, field.name, value * by)


@st.composite
def mutants(draw, seeds, within=None):
    """One of the requests, with one to five changes, in the field `within` if that is named."""
    # Hypothesis favours the first items of a list, but every seed and place deserves its turn.
    evenly = draw(st.randoms(use_true_random=True)).choice
    seed = evenly(seeds)
    request = type(seed)()
    request.CopyFrom(seed)
    for _ in range(evenly([1, 1, 2, 2, 3, 5])):
        places = list(_places(getattr(request, within) if within else request))
        laws = [place for place in places if place[1].message_type is v1.Distribution.DESCRIPTOR]
        numbers = [place for place in places if _holds_numbers(*place)]
        change, among = evenly([(_change, laws), *[(_change, places), (_stretch, numbers)] * 2])
        if not among:
            change, among = _change, places
        change(draw, *evenly(among))
    return request


def _holds_numbers(message, field):
    return field.type == Field.TYPE_DOUBLE and bool(getattr(message, field.name))
