"""The policy that is optimal given future learning."""

import numpy as np

from wearline import v1


def bench_learning_policy(bench):
    def ours(index):
        model = v1.WienerDegradation(
            drift=25 + index / 100, volatility=30, failure_level=1000, prior={"drift": {"sd": 8}}
        )
        return bench.client.optimize_policy(
            model, preventive_cost=1, corrective_cost=5, discount_rate=0.01, inspection_interval=1
        )

    bench.against_floor("Learning policy, unknown drift", ours, at_most=1000)


# Generated fleets, shaped like published ones: units, readings of each, their spacing, the drift,
# the volatility, how much both vary between units (in logarithms), and the failure level.
_FLEETS = {
    "68 alike units": (68, 160, 1.5, 0.15, 0.2, 0.05, 40),
    "15 units that differ": (15, 16, 250, 0.002, 0.011, 0.25, 10),
    "36 units that differ widely": (36, 40, 3, 0.0036, 0.006, 0.45, 0.4),
}


def _fitted(client, units, readings, step, drift, volatility, spread, failure_level):
    random = np.random.default_rng(0)
    drifts, volatilities = random.lognormal(np.log([drift, volatility]), spread, (units, 2)).T
    rises = random.normal(drifts * step, volatilities * step**0.5, (readings, units))
    return client.fit_wiener_paths(
        unit=np.tile(np.arange(units), readings + 1),
        age=step * np.arange(readings + 1).repeat(units),
        level=np.append(np.zeros(units), rises.cumsum(axis=0)),
        failure_level=failure_level,
        prior="drift_and_variance",
    ).model


def bench_fitted_priors(bench):
    """With twenty inspections in a typical life."""
    for name, fleet in _FLEETS.items():
        model, interval = _fitted(bench.client, *fleet), fleet[-1] / fleet[3] / 20

        def ours(index, model=model, interval=interval):
            return bench.client.optimize_policy(
                model,
                preventive_cost=1,
                corrective_cost=5 + index / 1e4,
                inspection_interval=interval,
            )

        name = f"Learning policy, drift and variance fitted to {name}"
        bench.against_floor(name, ours, at_most=1000)
