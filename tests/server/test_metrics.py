import pytest

import wearline
from tests.support.servers import eventually, logged, metric, total
from wearline import v1
from wearline_service.server.metrics import (
    IN_FLIGHT,
    add,
    count_call,
    forget_calls_in_flight,
    summed,
)
from wearline_service.server.shared_counters import SharedCounters, new_memory


def test_counts_add_up_over_workers_and_their_replacements():
    with new_memory() as first, new_memory() as second:
        readers = [SharedCounters(first.fileno()), SharedCounters(second.fileno())]
        for memory, status, seconds in [
            (first, "OK", 0.001),
            (second, "INTERNAL", 0.002),
            (second, "OK", 0.003),
            (first, "OK", 100),
        ]:
            count_call(SharedCounters(memory.fileno()), "FitModel", "weibull", status, 0, seconds)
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
        SharedCounters(memory.fileno()).row(("x" * 200,))


def test_a_dead_workers_calls_are_no_longer_in_flight():
    with new_memory() as memory:
        counters = SharedCounters(memory.fileno())
        add(counters, IN_FLIGHT, "FitModel", 3)
        count_call(counters, "FitModel", "weibull", "OK", 0, 0)
        forget_calls_in_flight(SharedCounters(memory.fileno()))
        families = list(summed([counters]))
    assert (total(families, IN_FLIGHT), total(families, "wearline_calls_total")) == (0, 1)


def test_decisions_and_failed_fits_are_counted(server, client):
    def counts():
        actions = [
            metric(server, "wearline_decisions_total", action=a) for a in ("dismiss", "dispatch")
        ]
        return [*actions, metric(server, "wearline_fit_failures_total")]

    dismissed, dispatched, failed = counts()
    client.evaluate_alerts(
        probability=[0.001, 0.9, 0.95, 7],
        remaining_life=v1.Exponential(rate=0.01),
        time_to_visit=v1.Uniform(low=0, high=1),
        corrective_cost=100,
        proactive_cost=20,
        false_alarm_cost=10,
    )
    with pytest.raises(wearline.FailedPreconditionError):
        client.fit_lifetimes(age=[1, 2], failed=[0, 0])
    eventually(lambda: counts() == [dismissed + 1, dispatched + 2, failed + 1])
    assert metric(server, "wearline_build_info", version=wearline.__version__) == 1


def test_warnings_of_responses_and_of_units_are_counted_by_code(server, api):
    def counts():
        codes = ("UNLIKELY_READINGS", "MODEL_MISMATCH")
        warned = [metric(server, "wearline_warnings_total", code=code) for code in codes]
        return [*warned, metric(server, "wearline_items_total", rpc="UpdatePosterior")]

    unlikely, mismatched, units = counts()
    model = {
        "wiener_degradation": {"drift": 1, "volatility": 1, "failure_level": 50},
        "warnings": [{"code": "WARNING_CODE_MODEL_MISMATCH"}, {"code": 9999}],
    }
    rows = [{"readings": {"age": [1], "level": [level]}} for level in (1, 20)]
    readings = {"age": [1, 1, 1], "level": [20, 1, 20]}
    columns = {"id": list("abc"), "reading_counts": [1, 1, 1], "readings": readings}
    api.call("UpdatePosterior", model=model, units=rows)
    api.call("UpdatePosterior", model=model, columns=columns)
    eventually(lambda: counts() == [unlikely + 3, mismatched + 2, units + 5])


def test_the_log_names_each_calls_model(server, api):
    model = api.call("FitModel", lifetimes={"age": [3, 5, 8.25], "outcome": [1, 1, 1]}).model
    api.call("UpdatePosterior", model=model, units=[{"age": 1}])

    def calls():
        return [line["rpc"] for line in logged(server, "call", model_id=model.identity.id)]

    eventually(lambda: calls() == ["FitModel", "UpdatePosterior"])
