"""Generated cases in which heat and vibration foretell failure, and humidity does not."""

import numpy as np
import pandas as pd
from scipy.special import expit

FEATURES = ["humidity", "heat", "vibration"]


def labelled_cases(rows=1200, seed=0):
    random = np.random.default_rng(seed)
    humidity, heat, vibration = random.normal(size=(3, rows))
    return pd.DataFrame(
        {
            "unit": np.arange(rows) // 10,
            "humidity": 50 + 10 * humidity,
            "heat": 300 + 2 * heat,
            "vibration": 0.01 * vibration,
            "failed": random.random(rows) < expit(-3 + 2 * heat - vibration),
        }
    )
