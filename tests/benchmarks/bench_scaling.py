"""Ten times the rows, units or alerts: the call's time, and the memory that it adds to a worker."""

from functools import partial

import numpy as np

import wearline
from tests.benchmarks.harness import median_seconds
from tests.benchmarks.memory import added_mebibytes
from tests.load.rig import worker_pids
from tests.support.inspected_fleet import inspected_fleet
from wearline import v1
from wearline_service.server.local import local_server

_MOST = 12
# A worker that kept freed memory would hide what a call takes.
_RETURN_MEMORY = dict.fromkeys(["MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"], "16384")


def weibull_fit(rows):
    random = np.random.default_rng(0)
    life, watched = 1000 * random.weibull(2.5, rows), random.uniform(0, 2500, rows)
    failed, age = life <= watched, np.minimum(life, watched)
    return lambda client, index: client.fit_lifetimes(
        age=age * (1 + index * 1e-4), failed=failed, family="weibull"
    )


def hazards_fit(rows):
    fleet = inspected_fleet(0, rows // 5, (0.5, -0.4, 0.3, 0.2, 0.0))
    unit, start, end, failed, readings = (column[..., :rows] for column in fleet.values())
    assert unit.size == rows
    return lambda client, index: client.fit_histories(
        unit=unit,
        start_age=start,
        end_age=end,
        failed=failed,
        covariates={f"x{row}": values + index * 1e-4 for row, values in enumerate(readings)},
    )


def update(units):
    level = np.random.default_rng(0).uniform(4, 17, units)
    return lambda client, index: client.update_posterior(
        wearline.wiener(drift=1, volatility=0.8, failure_level=20 + index / 1e5, drift_sd=0.2),
        unit=np.arange(units),
        age=np.full(units, 10.0),
        level=level,
        policy=v1.Policy(level_limit={"level": 16}, inspection_interval=1),
    )


def forecast(units):
    random = np.random.default_rng(0)
    age, planned = random.uniform(0, 14, units), random.uniform(1, 2, units)
    failure = planned * random.uniform(3, 10, units)
    return lambda client, index: client.forecast_fleet(
        v1.Weibull(shape=3, scale=40 + index / 1e5),
        period=1,
        periods=30,
        age=age,
        own_preventive_cost=planned,
        own_corrective_cost=failure,
        preventive_cost=1,
        corrective_cost=5,
    )


def alerts(count):
    random = np.random.default_rng(0)
    probability, visit = random.random(count), random.uniform(1, 60, count)
    return lambda client, index: client.evaluate_alerts(
        probability=probability,
        planned_visit_in=visit,
        remaining_life=v1.Weibull(shape=2.5, scale=25 + index / 1e4),
        time_to_visit=v1.Gamma(shape=2, rate=0.25),
        corrective_cost=90,
        proactive_cost=42,
    )


CASES = [
    ("Weibull fit", weibull_fit, 100_000, "rows"),
    ("Proportional hazards", hazards_fit, 100_000, "rows by 5"),
    ("Update and decide", update, 10_000, "units"),
    ("Forecast", forecast, 10_000, "units"),
    ("Decide", alerts, 10_000, "alerts"),
]


def bench_scaling(bench):
    for title, prepare, size, things in CASES:
        name = f"{title}, {10 * size:,} {things}"
        works = prepare(size), prepare(10 * size)
        small, large = median_seconds(*(partial(work, bench.client) for work in works))
        result = f"{large / small:.1f} times the time"
        bench.report(name, large, "a tenth", small, result, _MOST, large / small <= _MOST)
        small, large = added_memory(prepare, *works)
        result = f"{large / small:.1f} times the memory: {large:.0f} MiB against {small:.1f}"
        bench.figure(name, result, _MOST, large / small <= _MOST)


def added_memory(prepare, *works):
    """In a new worker, after a small call of the same kind has paid what is paid only once."""
    with (
        local_server(environment=_RETURN_MEMORY) as server,
        wearline.Client(server.target, timeout=600) as client,
    ):
        prepare(1000)(client, 0)
        return [added_mebibytes(worker_pids(server)[0], partial(work, client, 0)) for work in works]
