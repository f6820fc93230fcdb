"""Wiener updates with remaining-life quantiles and a decision: one unit, and 10,000."""

import numpy as np

from wearline import v1

_BELIEFS = {
    "drift": {"mean": 1, "sd": 0.2},
    "drift_and_variance": {"mean": 1, "weight": 25, "shape": 6, "scale": 3.84},
}


def bench_updates(bench):
    random = np.random.default_rng(0)
    for kind, belief in _BELIEFS.items():
        model = {"drift": 1, "volatility": 0.8, "failure_level": 20, "prior": {kind: belief}}
        for size, target in ((1, 1.5), (10_000, 500)):
            request = v1.UpdatePosteriorRequest(
                model={"wiener_degradation": model},
                policy={"level_limit": {"level": 16}, "inspection_interval": 1},
            )
            for row, level in enumerate(random.uniform(4, 17, size)):
                request.units.add(
                    id=f"unit {row}",
                    condition={"age": 9, "level": level, "belief": {kind: belief}},
                    readings={"age": [10], "level": [level + random.normal(1, 0.5)]},
                )

            def ours(index, request=request):
                request.model.wiener_degradation.failure_level = 20 + index / 1e5
                return bench.client.call(request)

            name = f"Update and decide, {size:,} unit(s), unknown {kind.replace('_', ' ')}"
            bench.against_floor(name, ours, at_most=target)
