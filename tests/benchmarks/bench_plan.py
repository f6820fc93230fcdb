"""A plan for 10,000 units over 24 periods, with a crew and a budget that both bind."""

import time

import numpy as np

from tests.benchmarks.harness import median_seconds
from wearline import v1


def plant(units=10_000, sites=1000, groups=50, periods=24, tightness=0.8):
    random = np.random.default_rng(0)
    request = v1.PlanWorkRequest(period=1, periods=periods, setup_cost=400, setup_hours=2)
    request.shutdown_periods.append(9)
    for name in range(groups):
        scale, cost, size = random.uniform(25, 90), random.uniform(100, 900), units // groups
        model = {"lifetime": {"weibull": {"shape": random.uniform(2, 4), "scale": scale}}}
        costs = {"preventive": cost, "corrective": (cost + 400) * random.uniform(3, 8)}
        request.groups.add(
            name=str(name),
            problem={"model": model, "costs": costs},
            units={"id": map(str, range(size)), "age": random.uniform(0, 0.5 * scale, size)},
            site=random.integers(sites, size=size).astype(str).tolist(),
            hours=random.uniform(1, 6),
        )
    request.crew_hours.append(tightness * 3.9 * units / 24)
    request.budget = tightness * 420 * units
    return request


def bench_plan(bench):
    [floor], request, began = median_seconds(bench.no_op), plant(), time.perf_counter()
    gap = bench.client.call(request, timeout=600).gap
    seconds = time.perf_counter() - began
    result, is_met = f"{seconds / floor:,.0f} no-op calls", seconds <= 50_000 * floor
    bench.report(
        "Plan 10,000 units over 24 periods", seconds, "no-op", floor, result, "50,000", is_met
    )
    bench.figure("That plan's gap to its bound", f"{gap:.2%}", "1%", gap <= 0.01)
