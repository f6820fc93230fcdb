"""What a prior saves against plugging in the estimate: `python -m tests.calibration.few_failures`.

Twenty units run until a few have failed. Each policy is then priced under the true law.
"""

import sys

import numpy as np
from scipy import special

import wearline
from wearline_service.server.local import local_server

SHAPE, SCALE, UNITS, FAILURE_COST = 2.5, 1000.0, 20, 10
B10 = SCALE * (-np.log(0.9)) ** (1 / SHAPE)


def true_cost(age):
    hazard = (age / SCALE) ** SHAPE
    uptime = SCALE * special.gamma(1 + 1 / SHAPE) * special.gammainc(1 / SHAPE, hazard)
    return (1 + (FAILURE_COST - 1) * -np.expm1(-hazard)) / uptime


def ranges(shape, b10):
    return {"prior_shape": (shape / 1.6, shape * 1.6), "prior_b10": (b10 / 2, b10 * 2)}


def excess_costs(client, failures, trials):
    """For each method, each trial's cost as a share above the least possible."""
    random, least = np.random.default_rng(failures), true_cost(np.arange(1.0, SCALE)).min()
    found = {}
    for _ in range(trials):
        life = np.sort(SCALE * random.weibull(SHAPE, UNITS))
        data = {"age": life.clip(max=life[failures - 1]), "failed": np.arange(UNITS) < failures}
        # A sound prior misses by as much as it admits to, so it holds the truth nine times in ten.
        miss = np.array([1.6, 2]) ** (random.normal(size=2) / 1.645)
        methods = {
            "plug-in": {"family": "weibull"},
            "vague prior": {"prior_shape": (0.5, 8)},
            "sound prior": ranges(SHAPE * miss[0], B10 * miss[1]),
            "hopeful prior": ranges(SHAPE * 1.6, B10 * 2),
            "gloomy prior": ranges(SHAPE / 1.6, B10 / 2),
        }
        for name, options in methods.items():
            fit = client.fit_lifetimes(**data, **options)
            best = client.optimize_policy(fit, preventive_cost=1, corrective_cost=FAILURE_COST)
            found.setdefault(name, []).append(true_cost(best.replacement_age or np.inf) / least - 1)
    return {name: np.array(excess) for name, excess in found.items()}


if __name__ == "__main__":
    with local_server() as server, wearline.Client(server.target) as client:
        for failures in [*map(int, sys.argv[1:])] or (3, 5, 10):
            for name, excess in excess_costs(client, failures, trials=200).items():
                error = excess.std() / excess.size**0.5
                print(f"{failures} failures, {name}: {excess.mean():.1%} ± {error:.1%}")
