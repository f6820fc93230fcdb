"""`Degradation` messages to models and back."""

from collections.abc import Sized

import numpy as np
from google.protobuf.message import Message

from wearline import v1
from wearline_service import checks
from wearline_service import limits as shared_limits
from wearline_service.degradation import limits
from wearline_service.degradation.blend import Blend
from wearline_service.degradation.control.reference import ReferencePaths
from wearline_service.degradation.forms.base import SCORES, Form
from wearline_service.degradation.forms.curved import CurvedPaths
from wearline_service.degradation.forms.like_units import FEATURES, LikeUnits
from wearline_service.degradation.forms.processes import PROCESSES
from wearline_service.degradation.index import HealthIndex, Operation
from wearline_service.degradation.model import Degradation
from wearline_service.degradation.traces import Gauge
from wearline_service.errors import InvalidInputError, Within
from wearline_service.numerics.arrays import Array
from wearline_service.rpc import fields

USER = "a degradation model"
_AS_FITTED = "Send the model as FitModel returned it."
# No figure inside a form comes near this, since the index and the ages are about 1.
_GREATEST = 1e6
_GREATEST_OF_CURVE, _GREATEST_LOG_FACTOR, _GREATEST_LOG_LIFE = 100, 20, 110
_ABOVE_ZERO = {
    "log_life_sd",
    "curvature_sd",
    "noise_sd",
    "least_gap",
    "pace",
    "variance",
    "spread",
    "power",
}
_AT_LEAST_ZERO = {
    "start_sd",
    "failure_sd",
    "wander_with_age",
    "wander_with_wear",
    "pace_wander",
    "tail_widening",
    "added_sd",
}
_CALIBRATION = tuple(field.name for field in v1.LifeCalibration.DESCRIPTOR.fields)


def read_model(model: v1.Model, place: str) -> Degradation:
    """All but the reference paths, which updates do not need."""
    message = model.degradation
    with Within(f"{place}.degradation"):
        checks.not_empty("forms", message.forms, "at least one")
        checks.at_most("forms", len(message.forms), limits.FORMS, "forms", _AS_FITTED)
        with Within("index"):
            index = _read_index(message.index)
        forms, weights = [], np.empty((2, len(message.forms)))
        for at, blended in enumerate(message.forms[:]):
            with Within(f"forms[{at}]"):
                forms.append(_read_form(blended))
                weights[0, at] = checks.probability("early_weight", blended.early_weight)
                weights[1, at] = checks.probability("late_weight", blended.late_weight)
        if max(abs(sum(row) - 1) for row in weights.tolist()) > 1e-6:
            raise InvalidInputError("forms", f"have weights that do not sum to 1. {_AS_FITTED}")
        calibration = []
        for name in ("early_calibration", "late_calibration"):
            with Within(name):
                calibration.append(
                    [
                        _figure(getattr(message, name), each, _GREATEST_LOG_FACTOR)
                        for each in _CALIBRATION
                    ]
                )
        scatter = checks.positive("greatest_scatter", message.greatest_scatter)
        return Degradation(
            index,
            Gauge(scatter, checks.non_negative("greatest_slope", message.greatest_slope)),
            checks.between("typical_life", message.typical_life, 1e-40, 1e40),
            tuple(forms),
            Blend(weights, np.array(calibration)),
            _rising(message, "log_life", SCORES.size, _GREATEST_LOG_LIFE),
        )


def _figure(message: Message, name: str, greatest: float = _GREATEST) -> float:
    value: float = getattr(message, name)
    least = 1e-12 if name in _ABOVE_ZERO else 0.0 if name in _AT_LEAST_ZERO else -greatest
    return value if least <= value <= greatest else checks.between(name, value, least, greatest)


def _table(message: Message, name: str, size: int, greatest: float = _GREATEST) -> Array:
    values = fields.numbers(getattr(message, name))
    if values.size != size or np.count_nonzero(np.abs(values) <= greatest) != size:
        raise InvalidInputError(
            name, f"needs {size:,} values, none beyond ±{greatest:g}. {_AS_FITTED}"
        )
    return values


def _rising(message: Message, name: str, size: int, greatest: float = _GREATEST) -> Array:
    values = _table(message, name, size, greatest)
    if np.count_nonzero(values[1:] < values[:-1] + 1e-9):
        raise InvalidInputError(name, f"is out of order. {_AS_FITTED}")
    return values


def _read_form(blended: v1.BlendedForm) -> Form:
    with Within(name := fields.chosen(blended, "form")):
        message = getattr(blended, name)
        if name == "curved_paths":
            return CurvedPaths(
                *[_figure(message, each, _GREATEST_OF_CURVE) for each in CurvedPaths._fields]
            )
        if name in PROCESSES:
            checks.between("power", message.power, 0.099, 10.01)
            return PROCESSES[name](
                *[_figure(message, each) for each in ("pace", "variance", "spread", "power")]
            )
        stages = int(checks.between("stages", len(message.stages), 2, limits.STAGES))
        return LikeUnits(
            _figure(message, "noise_sd"),
            _figure(message, "least_gap"),
            _rising(message, "stages", stages),
            _table(message, "lowest", FEATURES),
            _table(message, "highest", FEATURES),
            _table(message, "location", stages * FEATURES).reshape(stages, -1),
            _table(message, "log_spread", stages * FEATURES).reshape(stages, -1),
        )


def check_counts(sensors: Sized, conditions: Sized) -> None:
    """Refuses too many columns."""
    checks.at_most("sensors", len(sensors), shared_limits.COVARIATES, "columns", "Send fewer.")
    checks.at_most(
        "operating_conditions", len(conditions), limits.CONDITIONS, "columns", "Send fewer."
    )


def _read_index(message: v1.HealthIndex) -> HealthIndex:
    sensors, conditions = message.sensors[:], message.operating_conditions[:]
    checks.not_empty("sensors", sensors, "at least one")
    check_counts(sensors, conditions)
    names = tuple(each.name for each in sensors)
    terms = len(conditions) * (len(conditions) + 3) // 2
    every = [*names, *(each.name for each in conditions)]
    if len(set(every)) < len(every) or "" in every[len(names) == 1 :]:
        raise InvalidInputError("", f"has a name that is empty or repeated. {_AS_FITTED}")
    table = np.array([(each.new_reading, each.failed_reading, each.weight) for each in sensors])
    checks.finite_column("sensors", table.ravel())
    shifts = np.empty((terms, len(sensors)))
    for at, each in enumerate(sensors if terms else ()):
        with Within(f"sensors[{at}]"):
            shifts[:, at] = _table(each, "shifts", terms, shared_limits.LARGEST)
    for at, condition in enumerate(conditions):
        checks.finite(f"operating_conditions[{at}].typical", condition.typical)
        checks.positive(f"operating_conditions[{at}].scale", condition.scale)
    typical, scale = np.array([(each.typical, each.scale) for each in conditions]).reshape(-1, 2).T
    operation = Operation(tuple(every[len(names) :]), typical, scale, shifts)
    return HealthIndex(
        names, table[:, 0], table[:, 1], table[:, 2], operation, message.fails_at_level
    )


def read_paths(model: v1.Model, place: str) -> ReferencePaths:
    """Of a model that `read_model` has taken."""
    message, life = model.degradation.paths, model.degradation.typical_life
    with Within(f"{place}.degradation.paths"):
        checks.not_empty("counts", message.counts, "the paths that FitModel returned")
        checks.at_most("counts", len(message.counts), limits.PATHS, "paths", _AS_FITTED)
        counts = np.array(message.counts, dtype=np.int64)
        checks.at_most("counts", counts.sum(), limits.PATH_POINTS, "points", _AS_FITTED)
        checks.between("counts", counts.min(), 2, limits.PATH_POINTS)
        age, level = (_table(message, name, counts.sum()) for name in ("age", "index"))
        steps = np.delete(np.diff(age), counts.cumsum()[:-1] - 1)
        if age.min() < 0 or steps.min() < 0 or age[counts.cumsum() - 1].min() < 1e-9:
            raise InvalidInputError("age", f"is out of order. {_AS_FITTED}")
        noise_sd = checks.between("noise_sd", message.noise_sd, 0, _GREATEST)
        return ReferencePaths(
            counts,
            age * life,
            level,
            noise_sd,
            checks.positive("reading_interval", message.reading_interval),
        )


def write_model(
    model: Degradation, names: list[str], paths: ReferencePaths, message: v1.Degradation
) -> None:
    """`names` are those of the model's forms."""
    index, operation = model.index, model.index.operation
    message.index.fails_at_level = index.has_level
    for at in index.weights.nonzero()[0].tolist():
        message.index.sensors.add(
            name=index.names[at],
            new_reading=index.new[at],
            failed_reading=index.failed[at],
            weight=index.weights[at],
            shifts=operation.effects[:, at].tolist(),
        )
    for name, typical, scale in zip(
        operation.names, operation.typical, operation.scale, strict=True
    ):
        message.index.operating_conditions.add(name=name, typical=typical, scale=scale)
    message.typical_life = model.typical_life
    message.greatest_scatter, message.greatest_slope = model.gauge
    for name, form, (early, late) in zip(names, model.forms, model.blend.weights.T, strict=True):
        figures = form._asdict() if isinstance(form, CurvedPaths) else vars(form)
        own = {
            field: np.ravel(value).tolist() if np.ndim(value) else value
            for field, value in figures.items()
        }
        message.forms.add(early_weight=early, late_weight=late, **{name: own})
    for calibration, row in zip(
        (message.early_calibration, message.late_calibration), model.blend.calibration, strict=True
    ):
        calibration.CopyFrom(
            v1.LifeCalibration(**dict(zip(_CALIBRATION, row.tolist(), strict=True)))
        )
    message.log_life.extend(model.life.tolist())
    message.paths.CopyFrom(
        v1.ReferencePaths(
            counts=paths.counts.tolist(),
            age=(paths.age / model.typical_life).tolist(),
            index=paths.level.tolist(),
            noise_sd=paths.noise_sd,
            reading_interval=paths.reading_interval,
        )
    )
