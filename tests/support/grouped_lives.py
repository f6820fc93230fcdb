"""Generated lives of many groups, each with its own Weibull law."""

import numpy as np


def grouped_lives(seed, groups, rows, failures=None):
    """Each row's columns, and each group's true shape and scale.

    With `failures`, a number for each group, its records end at that failure.
    """
    random = np.random.default_rng(seed)
    shape, scale = random.lognormal(np.log([2.5, 1000]), [0.25, 0.7], (groups, 2)).T
    life = scale[:, None] * random.weibull(shape[:, None], (groups, rows))
    if failures is None:
        end = scale[:, None] * random.uniform(0.3, 2.5, (groups, rows))
    else:
        end = np.sort(life)[np.arange(groups), np.asarray(failures) - 1][:, None]
    names = np.repeat([f"part {index}" for index in range(groups)], rows)
    age, failed = np.minimum(life, end).ravel(), (life <= end).ravel()
    return {"group": names, "age": age, "failed": failed}, shape, scale
