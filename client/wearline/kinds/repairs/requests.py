"""Logs of repairs, and their fit."""

from numpy.typing import ArrayLike

from wearline import arguments, columns, v1


def repair_log(*, unit: ArrayLike, age: ArrayLike, event: ArrayLike) -> v1.RepairLog:
    """A log of repairs as a message. The arguments are those of `Client.fit_repair_log`."""
    units, ages = columns.unit_numbers("unit", unit), columns.numbers("age", age)
    events = columns.enums("event", columns.repeated(event, len(ages)), v1.MachineEvent)
    columns.require_equal_lengths(unit=units, age=ages, event=events)
    log = v1.RepairLog()
    columns.fill(log, unit=columns.varints(units), age=ages, event=events)
    return log


def fit_repair_log(
    *,
    unit: ArrayLike,
    age: ArrayLike,
    event: ArrayLike,
    repair_effect: str | None = None,
    overhaul_q: float | None = None,
    confidence: float | None = None,
    seed: int = 0,
) -> v1.FitModelRequest:
    """Fits a power-law rate of failures, and the effect of repairs, to events in any order.

    Args:
        unit: The id of each row's machine.
        age: The machine's age at the event, since it was new.
        event: "failure", "overhaul", or the "start" or "end" of observation. Without a start, a
            machine is watched from new, and without an end, up to its last event.
        repair_effect: "minimal", "kijima1" or "kijima2". Default: the one with the least BIC.
        overhaul_q: The share of virtual age that an overhaul leaves, if it is known: 0 for a
            renewal. Default: it is estimated, if the log has overhauls.
        confidence: The level of the bounds. Default 0.95.
        seed: The seed of anything random.
    """
    log = repair_log(unit=unit, age=age, event=event)
    effect = arguments.choice("repair_effect", repair_effect, v1.RepairEffect)
    log.MergeFrom(v1.RepairLog(effect=effect, overhaul_q=overhaul_q))
    return v1.FitModelRequest(repair_log=log, confidence=confidence, seed=arguments.seed(seed))
