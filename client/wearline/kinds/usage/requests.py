"""Event logs of usage, and their fit."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from wearline import arguments, columns, v1
from wearline.errors import invalid


def usage_log(
    *,
    unit: ArrayLike,
    age: ArrayLike,
    mode: ArrayLike,
    failed: ArrayLike | None = None,
    outcome: ArrayLike | None = None,
) -> v1.UsageLog:
    """An event log as a message. The arguments are those of `Client.fit_usage_log`."""
    units, ages = columns.unit_numbers("unit", unit), columns.numbers("age", age)
    modes, outcomes = columns.optional_labels("mode", mode), columns.outcomes(failed, outcome)
    columns.require_equal_lengths(unit=units, age=ages, mode=modes, outcome=outcomes)
    order = np.lexsort((outcomes == v1.Outcome.OUTCOME_FAILED, ages, units))
    entries = np.sort(order[:-1][units[order[1:]] == units[order[:-1]]])
    entered = [modes[row] for row in entries.tolist()]
    if "" in entered:
        row = entries[entered.index("")]
        raise invalid(f"mode[{row}]", "is empty, which only a unit's last row may be. Name it.")
    if not entered:
        raise invalid("unit", "no unit has two rows. Give each one's first mode, and its end.")
    numbers = {name: number for number, name in enumerate(sorted(set(entered)))}
    positions = np.zeros(len(units), np.int64)
    positions[entries] = [numbers[name] for name in entered]
    log = v1.UsageLog(mode_names=list(numbers))
    columns.fill(log, unit=columns.varints(units), mode=columns.varints(positions))
    columns.fill(log, age=ages, outcome=outcomes)
    return log


def fit_usage_log(
    *,
    unit: ArrayLike,
    age: ArrayLike,
    mode: ArrayLike,
    failed: ArrayLike | None = None,
    outcome: ArrayLike | None = None,
    wear_rates: Mapping[str, float] | None = None,
    capacity_family: str | None = None,
    confidence: float | None = None,
    seed: int = 0,
) -> v1.FitModelRequest:
    """Fits the chain of modes, their wear rates and the capacity to an event log in any order.

    A unit's first row is at age 0. Its last row marks only its end, and needs no mode.

    Args:
        unit: The id of each row's life.
        age: The unit's age at the event.
        mode: The name of the mode that it entered. The model lists the modes by name.
        failed: True or 1 in the last row of a unit that failed, and False or 0 in all others.
        outcome: Instead of `failed`: "failed" or "survived".
        wear_rates: The rates that are known, by mode, as in {"off": 0}. Unless one is above 0,
            the mode with the most failures gets the rate 1.
        capacity_family: "weibull" (the default), "lognormal", "log_logistic" or "exponential".
        confidence: The level of the bounds. Default 0.95.
        seed: The seed of anything random.
    """
    log = usage_log(unit=unit, age=age, mode=mode, failed=failed, outcome=outcome)
    known = dict(wear_rates or {})
    names = columns.labels("wear_rates", list(known))
    for name, rate in zip(names, columns.numbers("wear_rates", list(known.values())), strict=True):
        log.known_modes.add(name=name, wear_rate=rate)
    if capacity_family is not None:
        log.capacity_family = arguments.choice("capacity_family", capacity_family, v1.Family)
    return v1.FitModelRequest(usage_log=log, confidence=confidence, seed=arguments.seed(seed))
