"""Wear of any shape, on generated machines: 100 units with 200 readings of 24 sensors each."""

from functools import partial

import numpy as np

from tests.benchmarks.bench_scaling import added_memory
from tests.benchmarks.harness import median_seconds
from tests.support import worn_fleet as worn
from tests.support.api import plain
from wearline import v1

_SENSORS, _STEP, _MOST_GROWTH = 24, 0.5, 12
_WIENER_CASES = [(0.05, 0.2, 200), (0.15, 0.2, 30), (0.3, 0, 200)]
_COSTS = {"preventive": 1, "corrective": 5}


def _machines(count, seed=0):
    return worn.machines(count, seed, _SENSORS, _STEP)


def _fit(units):
    request = v1.FitModelRequest(degradation_paths=plain(worn.table(_machines(units))))

    def work(client, index):
        request.seed = index
        return client.call(request)

    return work


def _update(client, model, policy, size):
    """Each unit brings the condition from its earlier readings, and one new one.

    At most 100 histories are made, and used in turn. Every new reading has its own age.
    """
    units = [unit.until(0.7 * unit.life) for unit in _machines(min(size, 100), seed=1)]
    past = [{"readings": worn.readings(unit.until(unit.ages[-2]))} for unit in units]
    known = client.call(v1.UpdatePosteriorRequest(model=model, units=plain(past))).units
    units, known = units * (size // len(units)), list(known) * (size // len(units))
    ages, values = np.array([u.ages[-1] for u in units]), np.array([u.values[-1] for u in units])
    ages += np.arange(size) / 1e5
    columns = {
        "id": [f"unit {row}" for row in range(size)],
        "conditions": {"rows": [each.condition for each in known]},
        "readings": {"age": ages, "covariates": worn.columns(values)},
        "reading_counts": [1] * size,
    }
    request = v1.UpdatePosteriorRequest(model=model, policy=policy, columns=plain(columns))

    def work(index):
        request.columns.readings.age[0] = ages[0] + index / 1e6
        return client.call(request)

    return work


def bench_fit_and_policy(bench):
    fit = partial(_fit(100), bench.client)
    bench.against_floor("Degradation fit, 100 units by 200 by 24", fit, at_most=10_000)
    model = fit(0).model
    for title, inspection in (("free inspections", 0), ("inspections that cost", 0.005)):

        def optimize(index, inspection=inspection):
            costs = _COSTS | {"preventive": 1 + index / 1e4, "inspection": inspection}
            problem = {"model": model, "costs": costs}
            return bench.client.call(v1.OptimizePolicyRequest(problem=problem))

        bench.against_floor(f"Degradation policy, {title}", optimize, at_most=4000)


def bench_new_readings(bench):
    model = _fit(100)(bench.client, 0).model
    policy = {"risk_limit": {"risk": 0.02}, "inspection_interval": 2}
    for size, target in ((1, 4), (1000, 400)):
        units = "1 unit" if size == 1 else f"{size:,} units"
        name = f"Degradation update and decision, {units} with 24 sensors"
        bench.against_floor(name, _update(bench.client, model, policy, size), at_most=target)


def bench_ten_times_the_units(bench):
    name, works = "Degradation fit, 150 units", (_fit(15), _fit(150))
    small, large = median_seconds(*(partial(work, bench.client) for work in works))
    met, result = large / small <= _MOST_GROWTH, f"{large / small:.1f} times the time"
    bench.report(name, large, "a tenth", small, result, _MOST_GROWTH, met)
    small, large = added_memory(lambda _: _fit(10), *works)
    result = f"{large / small:.1f} times the memory: {large:.0f} MiB against {small:.1f}"
    bench.figure(name, result, _MOST_GROWTH, large / small <= _MOST_GROWTH)


def bench_true_wiener_wear(bench):
    """Both kinds' policies, fitted to the same units and then replayed on 2,000 others."""
    for volatility, drift_sd, count in _WIENER_CASES:
        ratio = worn.cost_beside_wiener(_Calls(bench.client), volatility, drift_sd, count, 2000)
        name = f"Wiener wear, volatility {volatility}, spread of drift {drift_sd}, {count} units"
        bench.figure(name, f"{ratio:.3f} times the Wiener kind's cost", 1.03, ratio <= 1.03)


class _Calls:
    def __init__(self, client):
        self._client = client

    def call(self, rpc, **fields):
        return self._client.call(getattr(v1, f"{rpc}Request")(**plain(fields)))
