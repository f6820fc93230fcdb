"""Generated histories that follow a known proportional hazards model."""

import numpy as np

from wearline_service.hazards.histories import checked_histories


def inspected_fleet(seed, units, effects=(0.7, -0.4), shape=2.0, inspections=10, fading=0.0):
    """Columns for units of scale 100, inspected evenly up to age 150, with wandering readings.

    With `fading`, the effects lose that share of their size by the last inspection.
    """
    random = np.random.default_rng(seed)
    ages = np.linspace(0, 150, inspections + 1)
    readings = random.normal(0, 0.3, (len(effects), units, inspections)).cumsum(axis=2)
    readings += random.normal(0, 0.8, (len(effects), units, 1))
    risk = np.exp(np.tensordot(effects, readings, 1) * np.linspace(1, 1 - fading, inspections))
    clock = (ages / 100) ** shape
    gained = risk * np.diff(clock)
    left = random.exponential(size=(units, 1)) - (gained.cumsum(axis=1) - gained)
    watched = np.arange(inspections) < random.integers(2, 2 * inspections, (units, 1))
    unit, step = np.nonzero((left > 0) & watched)
    failed = left[unit, step] <= gained[unit, step]
    failure_age = 100 * (clock[step] + left[unit, step] / risk[unit, step]) ** (1 / shape)
    return {
        "unit": unit,
        "start_age": ages[step],
        "end_age": np.where(failed, failure_age, ages[step + 1]),
        "failed": failed,
        "readings": np.ascontiguousarray(readings[:, unit, step]),
    }


def histories_of(columns):
    names = tuple(f"x{index}" for index in range(len(columns["readings"])))
    return checked_histories(**columns, names=names)
