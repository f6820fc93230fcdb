import pytest

from tests.support.servers import total
from wearline_service.server.ledger import Ledger, new_memory
from wearline_service.server.metrics import count_call, summed


def test_counts_add_up_over_workers_and_their_replacements():
    with new_memory() as first, new_memory() as second:
        readers = [Ledger(first.fileno()), Ledger(second.fileno())]
        for memory, status, seconds in [
            (first, "OK", 0.001),
            (second, "INTERNAL", 0.002),
            (second, "OK", 0.003),
            (first, "OK", 100),
        ]:
            count_call(Ledger(memory.fileno()), "FitModel", "weibull", status, 0, seconds)
        families = list(summed(readers))
    assert total(families, "wearline_calls_total", status="OK") == 3
    assert total(families, "wearline_calls_total", status="INTERNAL") == 1
    bounds = ["0.0005", "0.001", "0.005", "30.0", "+Inf"]
    buckets = [total(families, "wearline_compute_seconds_bucket", le=le) for le in bounds]
    assert buckets == [0, 1, 3, 3, 4]
    assert total(families, "wearline_compute_seconds_sum") == pytest.approx(100.006)
    assert total(families, "wearline_queue_seconds_bucket", le="0.0001") == 4


def test_a_key_that_does_not_fit_is_refused():
    with new_memory() as memory, pytest.raises(OverflowError, match="no room"):
        Ledger(memory.fileno()).row(("x" * 200,))
