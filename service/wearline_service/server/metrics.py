"""What workers count in shared memory, and how Prometheus sees the sums."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)

from wearline_service.rpc.observed import CODES, Observed
from wearline_service.server.shared_counters import COUNTERS, Key, SharedCounters

_SECONDS = (1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 5, 30)
_BOUNDS = (*(str(float(bound)) for bound in _SECONDS), "+Inf")

# A key starts with its family. A histogram's row is one counter for each bucket, then the sum.
_CALLS = "wearline_calls_total"
_QUEUE = "wearline_queue_seconds"
_COMPUTE = "wearline_compute_seconds"
_SUM = len(_BOUNDS)
_SHED = "wearline_calls_shed_total"
_FIT_FAILURES = "wearline_fit_failures_total"
_WARNINGS = "wearline_warnings_total"
_ITEMS = "wearline_items_total"
IN_FLIGHT = "wearline_calls_in_flight"
DECISIONS = "wearline_decisions_total"

_ACTIONS = ("dismiss", "dispatch", "combine", "keep", "replace", "overhaul")


def add(counters: SharedCounters, family: str, label: str, amount: int = 1) -> None:
    """Moves a counter or gauge that has one label."""
    counters.row((family, label))[0] += amount


def start_at_zero(
    counters: SharedCounters, rpcs: Sequence[str], fitted_kinds: Iterable[str]
) -> None:
    """Prometheus cannot see the first rise of a counter that did not exist before it."""
    series = {IN_FLIGHT: rpcs, _SHED: rpcs, DECISIONS: _ACTIONS, _FIT_FAILURES: fitted_kinds}
    series |= {_WARNINGS: [name for code, name in CODES.items() if code], _ITEMS: rpcs}
    for family, labels in series.items():
        for label in labels:
            add(counters, family, label, 0)


def forget_calls_in_flight(counters: SharedCounters) -> None:
    """For the counters of a worker that has died."""
    for key, row in counters.rows():
        if key[0] == IN_FLIGHT:
            row[0] = 0


def count_status(counters: SharedCounters, rpc: str, model_kind: str, status: str) -> None:
    """Counts a call by its status, without its times."""
    counters.row((_CALLS, rpc, model_kind, status))[0] += 1
    if status == "RESOURCE_EXHAUSTED":
        add(counters, _SHED, rpc)


def count_call(
    counters: SharedCounters, rpc: str, model_kind: str, status: str, queued: float, computed: float
) -> None:
    """Counts a call with its seconds in the queue and at work."""
    count_status(counters, rpc, model_kind, status)
    if status == "RESOURCE_EXHAUSTED":
        return  # Its times, near zero, would make an overloaded server look fast.
    if rpc == "FitModel" and status in ("FAILED_PRECONDITION", "INTERNAL"):
        add(counters, _FIT_FAILURES, model_kind)
    for family, seconds in ((_QUEUE, queued), (_COMPUTE, computed)):
        row = counters.row((family, rpc, model_kind))
        row[bisect_left(_SECONDS, seconds)] += 1
        row[_SUM] += seconds


def count_answer(counters: SharedCounters, rpc: str, observed: Observed) -> None:
    """Counts a response's units or alerts, and its warnings by code."""
    add(counters, _ITEMS, rpc, observed.items)
    if observed.warnings:
        for code, count in Counter(observed.warnings).items():
            add(counters, _WARNINGS, code, count)


def summed(workers: Sequence[SharedCounters]) -> Iterator[Metric]:
    """The workers' metrics, added together."""
    totals: defaultdict[Key, list[float]] = defaultdict(lambda: [0.0] * COUNTERS)
    for worker in workers:
        for key, row in worker.rows():
            totals[key] = [a + b for a, b in zip(totals[key], row, strict=True)]

    labels = ["rpc", "model_kind"]
    counters: dict[str, CounterMetricFamily | GaugeMetricFamily] = {
        _CALLS: CounterMetricFamily(_CALLS, "Calls ended.", labels=[*labels, "status"]),
        IN_FLIGHT: GaugeMetricFamily(IN_FLIGHT, "Calls waiting or running.", labels=["rpc"]),
        _SHED: CounterMetricFamily(_SHED, "Calls refused by a full queue.", labels=["rpc"]),
        DECISIONS: CounterMetricFamily(DECISIONS, "Decisions given.", labels=["action"]),
        _FIT_FAILURES: CounterMetricFamily(_FIT_FAILURES, "Failed fits.", labels=["model_kind"]),
        _ITEMS: CounterMetricFamily(_ITEMS, "Units and alerts answered.", labels=["rpc"]),
        _WARNINGS: CounterMetricFamily(_WARNINGS, "Warnings given.", labels=["code"]),
    }
    histograms = {
        _QUEUE: HistogramMetricFamily(_QUEUE, "Time waiting in a queue.", labels=labels),
        _COMPUTE: HistogramMetricFamily(_COMPUTE, "Time working on a call.", labels=labels),
    }
    for (family, *values), total in sorted(totals.items()):
        if family in counters:
            counters[family].add_metric(values, total[0])
        else:
            buckets = list(zip(_BOUNDS, accumulate(total[:_SUM]), strict=True))
            histograms[family].add_metric(values, buckets, total[_SUM])
    yield from counters.values()
    yield from histograms.values()
