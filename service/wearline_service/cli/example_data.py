"""Generated records of a fleet of pumps, in hours and millimetres. No real plant is behind them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

SEED = 7
SHAPE, SCALE = 2.6, 9000.0
DRIFT, DRIFT_SD, VOLATILITY, FAILURE_LEVEL = 0.0005, 0.00012, 0.004, 4.0


@dataclass(frozen=True)
class Lifetimes:
    age: NDArray[np.float64]
    failed: NDArray[np.bool_]


@dataclass(frozen=True)
class Readings:
    unit: list[str]
    age: list[float]
    level: list[float]


def bearing_lifetimes() -> Lifetimes:
    """Weibull lives, of which those longer than the bearing's time in service are censored."""
    random = np.random.default_rng(SEED)
    life = SCALE * random.weibull(SHAPE, size=200)
    in_service = random.uniform(2000, 12000, size=life.size)
    return Lifetimes(np.ceil(np.minimum(life, in_service)), life <= in_service)


def impeller_wear() -> Readings:
    """Wiener paths of five pumps, each with its own drift, read at uneven ages."""
    random = np.random.default_rng(SEED)
    readings = Readings([], [], [])
    for pump, inspections in enumerate((9, 14, 6, 12, 10), start=1):
        steps = random.integers(350, 550, size=inspections).astype(np.float64)
        drift = random.normal(DRIFT, DRIFT_SD)
        wear = random.normal(drift * steps, VOLATILITY * np.sqrt(steps))
        readings.unit.extend([f"pump-{pump}"] * inspections)
        readings.age.extend(steps.cumsum().tolist())
        readings.level.extend(wear.cumsum().round(2).tolist())
    return readings
