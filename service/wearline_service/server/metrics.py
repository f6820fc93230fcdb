"""What workers count in their ledgers, and how Prometheus sees the sums."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate

from prometheus_client.core import CounterMetricFamily, HistogramMetricFamily, Metric

from wearline_service.server.ledger import COUNTERS, Key, Ledger

_SECONDS = (1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 5, 30)
_BOUNDS = (*(str(float(bound)) for bound in _SECONDS), "+Inf")

# A key starts with its family. A histogram's row is one counter for each bucket, then the sum.
_CALLS = "wearline_calls_total"
_QUEUE = "wearline_queue_seconds"
_COMPUTE = "wearline_compute_seconds"
_SUM = len(_BOUNDS)


def count_call(
    ledger: Ledger, rpc: str, model_kind: str, status: str, queued: float, computed: float
) -> None:
    ledger.row((_CALLS, rpc, model_kind, status))[0] += 1
    for family, seconds in ((_QUEUE, queued), (_COMPUTE, computed)):
        row = ledger.row((family, rpc, model_kind))
        row[bisect_left(_SECONDS, seconds)] += 1
        row[_SUM] += seconds


def summed(ledgers: Sequence[Ledger]) -> Iterator[Metric]:
    """The workers' metrics, added together."""
    totals: defaultdict[Key, list[float]] = defaultdict(lambda: [0.0] * COUNTERS)
    for ledger in ledgers:
        for key, row in ledger.rows():
            totals[key] = [a + b for a, b in zip(totals[key], row, strict=True)]

    labels = ["rpc", "model_kind"]
    counters = {_CALLS: CounterMetricFamily(_CALLS, "Calls ended.", labels=[*labels, "status"])}
    histograms = {
        _QUEUE: HistogramMetricFamily(_QUEUE, "Time waiting for a thread.", labels=labels),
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
