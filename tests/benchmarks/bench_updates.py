"""Wiener updates with remaining-life quantiles and a decision: one unit, and 10,000."""

import numpy as np

from wearline import v1

_BELIEFS = {
    "drift": {"mean": 1, "sd": 0.2},
    "drift_and_variance": {"mean": 1, "weight": 25, "shape": 6, "scale": 3.84},
}


def request_for(size, kind, *, as_columns):
    random, belief = np.random.default_rng(0), _BELIEFS[kind]
    model = {"drift": 1, "volatility": 0.8, "failure_level": 20, "prior": {kind: belief}}
    request = v1.UpdatePosteriorRequest(
        model={"wiener_degradation": model},
        policy={"level_limit": {"level": 16}, "inspection_interval": 1},
    )
    ids, before = [f"unit {row}" for row in range(size)], random.uniform(4, 17, size)
    after = before + random.normal(1, 0.5, size)
    if as_columns:
        beliefs = {name: [value] * size for name, value in belief.items()}
        columns = v1.UnitColumns(
            id=ids,
            conditions={"age": [9] * size, "level": before, "belief": beliefs},
            readings={"age": [10] * size, "level": after},
            reading_counts=[1] * size,
        )
        request.columns.CopyFrom(columns)
        return request
    for label, level, reading in zip(ids, before, after, strict=True):
        condition = {"age": 9, "level": level, "belief": {kind: belief}}
        request.units.add(id=label, condition=condition, readings={"age": [10], "level": [reading]})
    return request


def bench_updates(bench):
    for kind in _BELIEFS:
        for size, form, target in (
            (1, "unit", 1.5),
            (10_000, "units as columns", 500),
            (10_000, "units as rows", 1000),
        ):
            request = request_for(size, kind, as_columns="columns" in form)

            def ours(index, request=request):
                request.model.wiener_degradation.failure_level = 20 + index / 1e5
                return bench.client.call(request)

            name = f"Update and decide, {size:,} {form}, unknown {kind.replace('_', ' ')}"
            bench.against_floor(name, ours, at_most=target)
