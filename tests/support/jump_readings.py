"""A generated fleet as a table: each unit's brightness falls in jumps from 350."""

import numpy as np
import pandas as pd


def brightness_log(units=40):
    """A reading at every jump, so that an envelope of rank 1 recovers the level exactly."""
    random = np.random.default_rng(3)
    rows = []
    for unit in range(100, 100 + units):
        ages = np.append(0, random.lognormal(5, 0.6, 99).cumsum())
        levels = np.append(0, random.geometric(0.5, 99).cumsum())
        ends = {
            "level": ages[np.argmax(levels >= 50 * random.weibull(6))],
            "age": 6000 * random.weibull(3),
            "alarm": 7000 * random.weibull(3),
            "": 5500,
        }
        cause = min(ends, key=ends.get)
        end = ends[cause]
        rows += [
            (unit, *row, False, "") for row in zip(ages, 350 - levels, strict=True) if row[0] < end
        ]
        rows.append((unit, end, 350 - levels[ages <= end][-1], cause in ("age", "level"), cause))
    return pd.DataFrame(rows, columns=["unit", "age", "level", "failed", "cause"])
