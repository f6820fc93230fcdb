"""The request of UpdatePosterior."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline import columns, v1
from wearline.errors import invalid
from wearline.messages import MessageLike, as_message
from wearline.results import UnitUpdates


def update_posterior(
    model: MessageLike,
    *,
    unit: ArrayLike | None = None,
    age: ArrayLike = (),
    level: ArrayLike = (),
    covariates: columns.NamedColumns | None = None,
    mode: ArrayLike = (),
    current_age: ArrayLike | Mapping[Any, float] | None = None,
    conditions: UnitUpdates | Mapping[Any, MessageLike] | None = None,
    units: Iterable[v1.Unit] = (),
    quantiles: ArrayLike = (),
    policy: MessageLike | None = None,
    risk_horizon: float | None = None,
    confidence: float | None = None,
) -> v1.UpdatePosteriorRequest:
    """Takes in units' ages or readings, and returns their remaining lives and what to do.

    Args:
        model: How these units fail: a fit, a law, or as from `wearline.wiener(...)`.
        unit: The id of each row's unit, or one id for all. Default: "0" for readings, and
            positions from "0" for current ages.
        age: The unit's age at each reading. Readings may come in any order.
        level: The signal at that age.
        covariates: For proportional hazards, the readings at that age: columns by name, or a
            DataFrame.
        mode: For usage wear, the name of the mode that the unit entered at that age.
        current_age: The age up to which each unit has worked, which is all that a lifetime
            model needs: a number, a column beside `unit`, or with readings, a mapping by id.
        conditions: What was known before: the last call's result, or conditions by unit id.
            Units with nothing new are returned too, after the others.
        units: Further units, as messages. They come first in the result.
        quantiles: The probabilities at which to report remaining life. Default 0.05, 0.5, 0.95.
        policy: An optimum or a rule. With it, each unit gets a `decision`.
        risk_horizon: The time ahead over which to report the risk of failure.
            Default: until the next inspection, if there is an interval.
        confidence: Also give each unit's learnt `parameters`, with bounds at this level.
    """
    request = v1.UpdatePosteriorRequest(
        model=as_message("model", model, v1.Model),
        units=units,
        policy=None if policy is None else as_message("policy", policy, v1.Policy),
        risk_horizon=risk_horizon,
        confidence=confidence,
    )
    columns.fill(request, quantiles=columns.numbers("quantiles", quantiles))
    ages, levels = columns.numbers("age", age), columns.numbers("level", level)
    readings = columns.named("covariates", covariates, len(ages))
    modes = columns.labels("mode", mode)
    if len(ages) and not len(levels) and not readings and not modes:
        raise invalid(
            "level",
            "is missing. Give it, `covariates` or `mode`, or for ages alone, `current_age`.",
        )
    if current_age is None or isinstance(current_age, Mapping):
        current = _ages_by_id(list(current_age or {}), list((current_age or {}).values()))
        ids = columns.labels("unit", columns.repeated("0" if unit is None else unit, len(ages)))
    elif len(ages):
        raise invalid("current_age", "is a column, but there are readings. Give {unit id: age}.")
    else:
        current, ids = _ages_by_id(unit, columns.repeated(current_age, 1)), []
    columns.require_equal_lengths(age=ages, level=levels if len(levels) else None, unit=ids)
    columns.require_equal_lengths(age=ages, mode=modes or None)

    known = conditions_by_id(conditions)
    rows = columns.rows_by_label(ids)
    for given in request.units:
        if given.id in rows or given.id in current:
            raise invalid("units", f"unit {given.id!r} is in the columns too. Give it once.")
        if given.id in known and given.HasField("condition"):
            raise invalid("conditions", f"unit {given.id!r} has one in `units` too. Give it once.")
        if given.id in known:
            given.condition.CopyFrom(known.pop(given.id))
    for label in {**rows, **current, **known}:
        added = request.units.add(id=label, condition=known.get(label), age=current.get(label))
        if label in rows:
            own = np.array(rows[label])
            columns.fill(added.readings, age=ages[own], level=levels[own] if len(levels) else None)
            if modes:
                added.readings.mode.extend(modes[row] for row in rows[label])
            for name, values in readings.items():
                columns.fill(added.readings.covariates.add(name=name), values=values[own])
    return request


def _ages_by_id(unit: ArrayLike | None, current_age: ArrayLike) -> dict[str, float]:
    ages = columns.numbers("current_age", current_age)
    ids = columns.labels(
        "unit", np.arange(len(ages)) if unit is None else columns.repeated(unit, 1)
    )
    columns.require_equal_lengths(current_age=ages, unit=ids)
    by_id: dict[str, float] = {}
    for row, (label, age) in enumerate(zip(ids, ages.tolist(), strict=True)):
        if label in by_id:
            raise invalid(f"unit[{row}]", f"{label!r:.40} comes twice. Give one age for each unit.")
        by_id[label] = age
    return by_id


def conditions_by_id(
    conditions: UnitUpdates | Mapping[Any, MessageLike] | None,
) -> dict[str, v1.Condition]:
    if isinstance(conditions, UnitUpdates):
        conditions = {update.id: update for update in conditions}
    earlier = conditions or {}
    ids = columns.labels("conditions", list(earlier))
    return {
        label: as_message(f"conditions[{label!r}]", condition, v1.Condition)
        for label, condition in zip(ids, earlier.values(), strict=True)
    }
