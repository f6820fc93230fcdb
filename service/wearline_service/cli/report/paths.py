"""Units' paths, on the scale on which a model's policies set their limits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearline import v1
from wearline.columns import rows_by_label
from wearline_service import limits
from wearline_service.cli.report.chart import thinned
from wearline_service.jumps.envelope import Envelope
from wearline_service.numerics.arrays import Array, Indices


@dataclass(frozen=True)
class Path:
    age: Array
    value: Array
    failure: tuple[float, float] | None
    """The age and the value at which the unit failed."""


def unit_paths(model: v1.Model, arguments: Mapping[str, Any]) -> tuple[list[Path], int]:
    """Some units' paths, spread evenly over the file, and the number of units in it."""
    ages = np.array(arguments.get("age", arguments.get("start_age", ())), dtype=float)
    ids = [str(each) for each in arguments.get("unit", [0] * ages.size)]
    units = list(rows_by_label(ids).values()) if ages.size else []
    paths = []
    for at in thinned(len(units), limits.REPORT_PATHS):
        rows = np.array(units[at])
        rows = rows[np.argsort(ages[rows], kind="stable")]
        age, value = ages[rows], _values(model, arguments, rows, ages[rows])
        if "end_age" in arguments:
            age, value = np.r_[age, arguments["end_age"][rows[-1]]], np.r_[value, value[-1]]
        end = _failure(model, arguments, rows, value)
        failure = None if end is None else (age[end], value[end])
        known = np.flatnonzero(np.isfinite(age) & np.isfinite(value))
        if (kept := known[thinned(known.size, limits.REPORT_PATH_POINTS)]).size:
            paths.append(Path(age[kept], value[kept], failure))
    return paths, len(units)


def risk_score(model: v1.ProportionalHazards, readings: Array) -> Array:
    """`readings` has a column for each covariate."""
    references = np.array([each.reference for each in model.covariates])
    coefficients = np.array([each.coefficient for each in model.covariates])
    return np.asarray((readings - references) @ coefficients)


def _values(model: v1.Model, arguments: Mapping[str, Any], rows: Indices, age: Array) -> Array:
    def own(column: Any) -> Array:
        return np.array([column[row] for row in rows], dtype=float)

    if model.HasField("proportional_hazards"):
        hazards = model.proportional_hazards
        readings = np.zeros((rows.size, len(hazards.covariates)))
        for at, each in enumerate(hazards.covariates):
            column = own(arguments["covariates"][each.name])
            latest = np.maximum.accumulate(np.where(np.isnan(column), 0, np.arange(rows.size)))
            readings[:, at] = column[latest]
        return risk_score(hazards, readings)
    if model.HasField("usage_wear"):
        rates = {each.name: each.wear_rate for each in model.usage_wear.modes}
        rate = np.array([rates.get(arguments["mode"][row], np.nan) for row in rows[:-1]])
        stays = np.diff(age)
        # A log that goes on from a saved condition does not say what wear came before it.
        return np.cumsum(np.r_[np.nan if age[0] else 0, np.where(stays > 0, rate * stays, 0)])
    if model.HasField("jump_degradation"):
        given = model.jump_degradation.envelope
        envelope = Envelope(given.rank or Envelope.rank, given.base_level, given.falling)
        readings = own(arguments["level"])
        is_new = np.r_[True, (np.diff(age) != 0) | (np.diff(readings) != 0)]
        return np.asarray(envelope.levels(readings[is_new])[np.cumsum(is_new) - 1])
    return own(arguments["level"])


def _failure(
    model: v1.Model, arguments: Mapping[str, Any], rows: Indices, value: Array
) -> int | None:
    """The point of the path at which the unit failed."""
    if model.HasField("wiener_degradation"):
        wiener = model.wiener_degradation
        way = np.sign(wiener.failure_level - wiener.initial_level)
        past = way * (value - wiener.failure_level) >= 0
        return int(past.argmax()) if past.any() else None
    if "failed" in arguments:
        return -1 if any(arguments["failed"][row] for row in rows) else None
    outcomes = {arguments["outcome"][row] for row in rows} if "outcome" in arguments else set()
    return -1 if outcomes - {"survived"} else None
