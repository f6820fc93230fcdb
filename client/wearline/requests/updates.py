"""The request of UpdatePosterior."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wearline import arguments, columns, indicators, v1
from wearline.batches import goes_as_columns
from wearline.errors import invalid
from wearline.kinds.table import KINDS
from wearline.messages import MessageLike, as_message
from wearline.requests.conditions import KnownConditions, positions
from wearline.results import UnitUpdates


class _Readings(NamedTuple):
    """All units' readings, in the caller's order. A column that was not given is empty."""

    unit: list[str]
    age: NDArray[np.float64]
    level: NDArray[np.float64]
    mode: list[str]
    event: NDArray[np.uint8]
    covariates: dict[str, NDArray[np.float64]]

    def write(self, rows: NDArray[np.int64], into: v1.Readings) -> None:
        columns.fill(into, age=self.age[rows], level=self.level[rows] if len(self.level) else None)
        if len(self.event):
            columns.fill(into, event=self.event[rows])
        if self.mode:
            into.mode.extend(map(self.mode.__getitem__, rows.tolist()))
        for name, values in self.covariates.items():
            columns.fill(into.covariates.add(name=name), values=values[rows])


def update_posterior(
    model: MessageLike,
    *,
    unit: ArrayLike | None = None,
    age: ArrayLike = (),
    level: ArrayLike = (),
    covariates: columns.NamedColumns | None = None,
    mode: ArrayLike = (),
    event: ArrayLike = (),
    current_age: ArrayLike | Mapping[Any, float] | None = None,
    conditions: UnitUpdates | Mapping[Any, MessageLike] | None = None,
    units: Iterable[v1.Unit] = (),
    quantiles: ArrayLike = (),
    policy: MessageLike | None = None,
    risk_horizon: float | None = None,
    confidence: float | None = None,
    time_unit: str | None = None,
) -> v1.UpdatePosteriorRequest:
    """Takes in units' ages or readings, and returns their remaining lives and what to do.

    Args:
        model: How these units fail: a fit, a law, or as from `wearline.wiener(...)`.
        unit: The id of each row's unit, or one id for all. Default: "0" for readings, and
            positions from "0" for current ages.
        age: The unit's age at each reading. Readings may come in any order.
        level: The signal at that age. For a degradation model, NaN or None is a gap.
        covariates: For proportional hazards or a lifetime regression, the values at that age:
            columns by name, or a DataFrame. For a degradation model, its sensors and operating
            conditions, with gaps.
        mode: For usage wear, the name of the mode that the unit entered at that age.
        event: For repaired machines, what happened then: "failure", "overhaul" or "start".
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
        time_unit: The unit of these ages. If the model states another, the call is refused.
    """
    request = v1.UpdatePosteriorRequest(
        model=as_message("model", model, v1.Model),
        units=units,
        policy=None if policy is None else as_message("policy", policy, v1.Policy),
        risk_horizon=risk_horizon,
        confidence=confidence,
        time_unit=arguments.text("time_unit", time_unit),
    )
    columns.fill(request, quantiles=columns.numbers("quantiles", quantiles))
    takes_gaps = any(kind.takes_gaps(request.model) for kind in KINDS)
    read = columns.numbers_or_nan if takes_gaps else columns.numbers
    ages, levels = columns.numbers("age", age), read("level", level)
    known_names = [name for kind in KINDS for name in kind.covariates(request.model)]
    covariates = indicators.as_numbers("covariates", covariates, known_names)
    readings = columns.named("covariates", covariates, len(ages), read)
    modes = columns.labels("mode", mode)
    events = columns.enums("event", event, v1.MachineEvent)
    if len(ages) and not (len(levels) or readings or modes or len(events)):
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
    columns.require_equal_lengths(
        age=ages, mode=modes or None, event=events if len(events) else None
    )

    table = _Readings(ids, ages, levels, modes, events, readings)
    known = KnownConditions(conditions)
    labels = list(dict.fromkeys([*ids, *current, *known.ids]))
    # A column takes 0 and NaN for no age, so only rows get such an age the refusal that it is due.
    is_plain = all(age > 0 for age in current.values()) or (
        not ids and not known.ids and not np.isnan(list(current.values())).any()
    )
    if goes_as_columns(len(labels)) and is_plain and not request.units:
        _write_columns(labels, table, current, request.columns)
        known.write(labels, request.columns.conditions)
    else:
        _add_rows(table, current, known.by_id, request)
    return request


def _write_columns(
    labels: list[str], readings: _Readings, current: dict[str, float], into: v1.UnitColumns
) -> None:
    into.id.extend(labels)
    if readings.unit:
        owners = positions(readings.unit, labels)
        readings.write(owners.argsort(kind="stable"), into.readings)
        counts = np.bincount(owners, minlength=len(labels))
        columns.fill(into, reading_counts=columns.varints(counts))
    if current:
        ages = np.full(len(labels), np.nan)
        ages[positions(list(current), labels)] = list(current.values())
        columns.fill(into, age=ages)


def _add_rows(
    readings: _Readings,
    current: dict[str, float],
    known: dict[str, v1.Condition],
    request: v1.UpdatePosteriorRequest,
) -> None:
    rows = columns.rows_by_label(readings.unit)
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
            readings.write(np.array(rows[label]), added.readings)


def _ages_by_id(unit: ArrayLike | None, current_age: ArrayLike) -> dict[str, float]:
    ages = columns.numbers("current_age", current_age)
    ids = columns.labels(
        "unit", np.arange(len(ages)) if unit is None else columns.repeated(unit, 1)
    )
    columns.require_equal_lengths(current_age=ages, unit=ids)
    columns.require_distinct("unit", ids, "Give one age for each unit.")
    return dict(zip(ids, ages.tolist(), strict=True))
