"""A generated inspection log from a known proportional hazards model."""

import numpy as np
import pandas as pd

SHAPE, SCALE, COEFFICIENT, INTERVAL = 2.0, 150.0, 1.0, 10.0


def generated_log(units, seed=0):
    """Wear starts at 0 and may rise by one at each inspection. A last row has no readings."""
    random = np.random.default_rng(seed)
    rows = []
    for unit in range(1, units + 1):
        age, wear, budget = 0.0, 0, random.exponential()
        while True:
            rows.append((unit, age, 0, wear))
            spent = (age / SCALE) ** SHAPE
            end = SCALE * (spent + budget * np.exp(-COEFFICIENT * wear)) ** (1 / SHAPE)
            if end <= age + INTERVAL:
                rows.append((unit, end, 1, np.nan))
                break
            age += INTERVAL
            budget -= ((age / SCALE) ** SHAPE - spent) * np.exp(COEFFICIENT * wear)
            wear = min(wear + (random.random() < 0.25), 3)
    return pd.DataFrame(rows, columns=["unit", "age", "failed", "wear"])
