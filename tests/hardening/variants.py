"""Every way to change one field of a request, found from the descriptors."""

from copy import deepcopy
from fnmatch import fnmatchcase

from tests.hardening.drawn import weibull

# What a field that is not set becomes, by its message and name, its name, or its type.
_SAMPLES = {
    "Distribution": weibull(2, 60),
    "Problem.inspection_interval": 30,
    "Policy.inspection_interval": 30,
    "discount_rate": 0.002,
    "Precision": {"window": 10},
    "Simulation": {"cycles": 200},
    "cycles": 300,
    "Snapshots": {"age": [45, 85, 9], "level": [6.5, 1, 1], "outcome": [2, 1, 1]},
    "Belief": {"drift": {"mean": 0.2, "sd": 0.02}},
    "VarianceBelief": {"shape": 20, "scale": 2},
    "DriftAndVarianceBelief": {"weight": 200, "shape": 20, "scale": 2},
    "JumpBelief": {"sizes": {"alpha": 30, "beta": 20}},
    "LogWaitBelief": {"mean": 2, "weight": 5, "shape": 4, "scale": 2},
    "Inspection": {"age": 12, "values": [2]},
    "Usage": {"wear": 25, "mode": "heavy"},
    "JumpState": {"extremes": [5], "last_jump_age": 17},
    "Mode": {"name": "light", "wear_rate": 2},
    "Bands": {"cuts": [0.2]},
    "Column": {"name": "x0", "values": [1]},
    "ConfusionMatrix": {
        "true_positives": 8,
        "false_positives": 5,
        "false_negatives": 3,
        "true_negatives": 90,
    },
    "Evidence": {"oldest_age": 5},
    "PossibleLife": {"shape": 3, "scale": 70, "weight": 1},
    "AgeLimit": {"age": 35},
    "Block": {"interval": 50},
    "MinimalRepair": {"interval": 55},
    "HazardLimit": {"hazard": 0.02},
    "ReplacementWindows": {"state": [0, 1], "from_age": [70, 50], "until_age": [100, 65]},
    "LevelLimit": {"level": 10},
    "LearningLimits": {"age": [15, 150], "level": [6, 8]},
    "WearLimits": {"wear": [50, 60]},
    "Rectangle": {"age": 70, "level": 6},
    "SurvivalContour": {"probability": 0.8},
    "Line": {"slope": 8, "intercept": 14},
    "Boundary": {"level": [0, 6], "age": [80, 40]},
    "Overhauls": {"interval": 25, "replacement_age": 60},
    "Contract": {"repair_time": 2, "downtime_price": 5},
    "Condition": {"age": 20},
    "count": 2,
    "quantiles": 0.3,
    "service_level": 0.6,
    "significance": 1e-9,
    "budget": 500,
    "greatest_level": 200,
    "period_start_ages": 45,
    "replicates": 20,
    "score": 1.5,
    "stratify_by": "x1",
    "Bands.covariate": "x1",
    "mode": "heavy",
}
# Other families of laws, kinds of model and kinds of data make another request, not a variant.
_FIXED_ONEOFS = ("Distribution.family", "Model.kind", "FitModelRequest.data", "Calibration.method")
_LEADERS = ("age", "label", "outcome")


def sample(field, own=()):
    """`own` has samples that suit one kind of model."""
    type_name, known = field.message_type and field.message_type.name, _SAMPLES | dict(own)
    for key in (f"{field.containing_type.name}.{field.name}", field.name, type_name):
        if key in known:
            return known[key]
    by_type = {field.TYPE_MESSAGE: {}, field.TYPE_DOUBLE: 0.8, field.TYPE_STRING: "other"}
    return by_type.get(field.type, 4)


def _others(field, value):
    """Values for one number, text or choice, in place of `value`, which may be absent."""
    if field.enum_type:
        return [each.number for each in field.enum_type.values[1:] if each.number != value]
    if field.type == field.TYPE_BOOL:
        return [not value]
    if not value:
        return [sample(field)]
    if field.type == field.TYPE_DOUBLE:
        return [value * 0.83]
    return [value + ("s" if field.type == field.TYPE_STRING else 1)]


def _other_columns(message, field):
    column = list(getattr(message, field.name))
    if not column:
        columns = [value for each, value in message.ListFields() if each.name in _LEADERS]
        is_option = not columns or field.name.endswith("families") or field.name == "volatility"
        # One list of families is tried in full, and the other lists share its reader.
        values = _others(field, None)[:: 4 if field.name.endswith("_families") else 1]
        return [[value] * (1 if is_option else len(columns[0])) for value in values]
    if field.type != field.TYPE_DOUBLE and len(set(column)) > 1:
        return [column[1:] + column[:1]]
    return [[_others(field, each)[0] if each or not any(column) else each for each in column]]


def _with(message, field, value):
    changed = deepcopy(message)
    changed.ClearField(field.name)
    changed.MergeFrom(type(message)(**{field.name: value}))
    return changed


def variants(message, accepts, skip=(), own=(), path=""):
    """Each field's path, a message, and that message with the field changed.

    A part that was absent is added, and if `accepts` takes the result, its fields follow.
    """
    for field in message.DESCRIPTOR.fields:
        place, value = path + field.name, getattr(message, field.name)
        oneof = field.containing_oneof.full_name if field.containing_oneof else ""
        absent = field.has_presence and not message.HasField(field.name)
        if (absent and oneof.endswith(_FIXED_ONEOFS)) or any(fnmatchcase(place, p) for p in skip):
            continue
        if field.message_type:
            yield from _inside(message, field, accepts, skip, own, place)
        elif field.is_repeated:
            for column in _other_columns(message, field):
                label = place if value else _label(place, field, column[0])
                yield label, message, _with(message, field, column)
        else:
            for other in _others(field, None if absent else value):
                yield _label(place, field, other), message, _with(message, field, other)


def _label(place, field, value):
    return f"{place}={field.enum_type.values_by_number[value].name}" if field.enum_type else place


def _inside(message, field, accepts, skip, own, place):
    if not (getattr(message, field.name) if field.is_repeated else message.HasField(field.name)):
        new = sample(field, own)
        added = _with(message, field, [new] if field.is_repeated else new)
        yield place, message, added
        if not accepts(added):
            return
        message = added
    value = getattr(message, field.name)
    first, *rest = value if field.is_repeated else [value]

    def holding(part):
        return _with(message, field, [part, *rest] if field.is_repeated else part)

    for inner, *parts in variants(first, lambda it: accepts(holding(it)), skip, own, f"{place}."):
        yield inner, *map(holding, parts)
