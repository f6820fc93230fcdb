"""Logs of repairs, from the client's arrays to its answer."""

import numpy as np
from surpyval.recurrent import CrowAMSAA, GeneralizedRenewal, NonParametricCounting, laplace

from tests.benchmarks.harness import median_seconds

_ROWS_EACH = 20
_NAMES = {
    "minimal": "Minimal repairs",
    "kijima1": "Kijima I repairs",
    "kijima2": "Kijima II repairs",
}


def _log(rows, old_q, q):
    """Each machine fails 19 times, and its record ends halfway to the next failure."""
    random, machines = np.random.default_rng(0), rows // _ROWS_EACH
    virtual, gaps = np.zeros(machines), np.empty((machines, _ROWS_EACH))
    for step in range(_ROWS_EACH):
        gaps[:, step] = (virtual**2.2 + random.exponential(size=machines)) ** (1 / 2.2) - virtual
        virtual = old_q * virtual + q * gaps[:, step]
    gaps[:, -1] /= 2
    unit, step = np.divmod(np.arange(rows), _ROWS_EACH)
    return unit, 100 * gaps.cumsum(axis=1).ravel(), step == _ROWS_EACH - 1


def _with_curve_and_trend(age, unit, ends):
    curve = NonParametricCounting.fit(age, unit, ends)
    return CrowAMSAA.fit(age, unit, ends), curve, laplace(age, unit, c=ends)


def _compare(bench, effect, shares, peer):
    logs = {rows: _log(rows, *shares) for rows in (100_000, 1_000_000)}
    events = {rows: np.where(log[2], "end", "failure") for rows, log in logs.items()}

    def ours(index, rows=100_000):
        unit, age, _ = logs[rows]
        return bench.client.fit_repair_log(
            unit=unit, age=age * (1 + index / 1e3), event=events[rows], repair_effect=effect
        )

    def by_surpyval(index, work=peer):
        unit, age, ends = logs[100_000]
        return work(age * (1 + index / 1e3), unit, ends.astype(int))

    name = _NAMES[effect]
    bench.against_peers(f"{name}, 100,000 rows", ours, {"surpyval": by_surpyval}, at_least=10)
    if effect == "minimal":  # Our answer always has these, and here they are most of the work.
        whole = {"surpyval": lambda index: by_surpyval(index, _with_curve_and_trend)}
        bench.against_peers(f"{name}, with its curve and trend", ours, whole, at_least=10)
    small, large = median_seconds(ours, lambda index: ours(index, 1_000_000))
    growth = large / small
    result = f"{growth:.1f} times the time"
    bench.report(f"{name}, 1,000,000 rows", large, "a tenth", small, result, 12, growth <= 12)


def bench_minimal_repairs(bench):
    _compare(bench, "minimal", (1, 1), CrowAMSAA.fit)


def bench_imperfect_repairs(bench):
    _compare(bench, "kijima1", (1, 0.4), lambda *log: GeneralizedRenewal.fit(*log, kijima="i"))
    _compare(bench, "kijima2", (0.7, 0.7), lambda *log: GeneralizedRenewal.fit(*log, kijima="ii"))
