"""Generated paths of a signal that wears."""

import numpy as np


def generated_paths(units=40, steps=12, drift=1.0, volatility=0.5, seed=0):
    """Columns of readings at uneven ages. `drift` and `volatility` may be given for each unit."""
    rng = np.random.default_rng(seed)
    elapsed = rng.uniform(0.5, 1.5, (units, steps))
    noise = rng.normal(size=elapsed.shape) * np.sqrt(elapsed)
    change = np.reshape(drift, (-1, 1)) * elapsed + np.reshape(volatility, (-1, 1)) * noise
    age, level = (np.pad(x.cumsum(axis=1), ((0, 0), (1, 0))).ravel() for x in (elapsed, change))
    return {"unit": np.repeat(np.arange(units) + 100, steps + 1), "age": age, "level": level}


def varied_paths(units=40, steps=12, seed=0):
    """Units drawn from the prior with mean 1, weight 4, shape 5 and scale 1."""
    rng = np.random.default_rng([seed, 1])
    volatility = rng.gamma(5, size=units) ** -0.5
    return generated_paths(units, steps, rng.normal(1, volatility / 2), volatility, seed)
