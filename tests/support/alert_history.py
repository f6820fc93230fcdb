"""A generated history of alerts, whose truth is known."""

import numpy as np
from scipy.special import expit

SLOPE, INTERCEPT = 1.5, -0.5
LIFE_SHAPE, LIFE_SCALE = 2.0, 10.0
VISIT_MU, VISIT_SIGMA = 1.6, 0.6
COSTS = {
    "corrective": 5000,
    "diagnosis": 800,
    "proactive": 1500,
    "combined": 900,
    "false_alarm": 400,
}
FIRST_VISIT_FIX, UNUSED_PARTS = 0.8, 0.3


def history(alerts, seed=0):
    """Columns for `fit_alert_history`, with a missed failure for every ten alerts."""
    random = np.random.default_rng(seed)
    rows = alerts + alerts // 10
    missed = np.arange(rows) >= alerts
    score = random.normal(size=rows)
    true = ~missed & (random.random(rows) < expit(SLOPE * score + INTERCEPT))
    false = ~missed & ~true
    action = random.choice(["dispatch", "combine", "dismiss"], rows, p=[0.7, 0.2, 0.1])
    action[missed] = ""
    acted_on = ~missed & (action != "dismiss")
    times = np.stack(
        [
            np.where(true, LIFE_SCALE * random.weibull(LIFE_SHAPE, rows), np.inf),
            np.where(action == "dispatch", random.lognormal(VISIT_MU, VISIT_SIGMA, rows), np.inf),
            np.where(acted_on, random.uniform(0, 30, rows), np.inf),
        ]
    )
    first = times.argmin(axis=0)
    times[(np.arange(3)[:, None] != first) | np.isinf(times)] = np.nan
    ending = np.array([COSTS["corrective"], COSTS["proactive"], COSTS["combined"]])[first]
    ending[~acted_on] += COSTS["diagnosis"]
    ending[false] = COSTS["false_alarm"] * acted_on[false]
    return {
        "label": np.select([true, false], ["true_alert", "false_alert"], "missed_failure"),
        "score": np.where(missed, np.nan, score),
        "action": action,
        "time_to_failure": times[0],
        "time_to_visit": times[1],
        "time_to_close": times[2],
        "cost": ending * random.gamma(16, 1 / 16, rows),
        "visits": np.where(false, acted_on, random.geometric(FIRST_VISIT_FIX, rows)),
        "unused_parts": np.where(false, np.nan, 2 * (random.random(rows) < UNUSED_PARTS)),
    }
