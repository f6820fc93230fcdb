"""A generated fleet whose wear depends on its use."""

import numpy as np

NAMES = ("heavy", "light", "off")
WEAR_RATES = (3.0, 1.0, 0.0)
MEAN_STAYS = (5.0, 10.0, 8.0)
JUMPS = ((0, 0.7, 0.3), (0.5, 0, 0.5), (0.2, 0.8, 0))
SHAPE, SCALE = 4.0, 100.0


def fleet(units, seed=0, wear_rates=WEAR_RATES, stay_shape=1.0):
    """The columns of an event log. Some histories are cut short."""
    random, rows = np.random.default_rng(seed), []
    for unit in range(units):
        left, stop = SCALE * random.weibull(SHAPE), random.uniform(40, 250)
        age, mode = 0.0, 1
        while True:
            rows.append((unit, age, NAMES[mode], False))
            stay, rate = MEAN_STAYS[mode] * random.weibull(stay_shape), wear_rates[mode]
            fails = age + left / rate if rate else np.inf
            if min(fails, stop) <= age + stay:
                rows.append((unit, min(fails, stop), "", bool(fails < stop)))
                break
            age, left = age + stay, left - rate * stay
            mode = int(np.searchsorted(np.cumsum(JUMPS[mode]), random.random()))
    columns = map(list, zip(*rows, strict=True))
    return dict(zip(("unit", "age", "mode", "failed"), columns, strict=True))
